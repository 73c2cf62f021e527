"""A user's parameter file, as it applies to one node.

It is kept as YAML nodes and never as values, because ROS reads `y` or `1e3` in a way of its own.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from dmed_ros.consensus.settings import RobotSettings

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # libyaml, as in ROS
_PARAMETERS = "ros__parameters"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


class ParamsFile:
    def __init__(self, path: Path, full_name: str) -> None:
        try:
            documents = list(yaml.compose_all(path.read_bytes(), _LOADER))
        except (OSError, yaml.YAMLError):
            documents = []  # the node reports what ROS makes of it
        self._sections = [section for document in documents for section in _sections(document)]
        self._full_name = full_name
        self.keys = [key for key, _ in self._sections]  # the nodes that its sections are for

    def by_bare_name(self) -> str:
        """The section under the node's name alone, as a file that applies in any namespace.

        It is empty if there is none, or if the node has one under its full name.
        """
        if self._full_name in map(_absolute, self.keys):
            return ""
        name = self._full_name.rpartition("/")[2]
        found = [pair for key, section in self._sections if key == name for pair in section.value]
        if not found:
            return ""
        return yaml.serialize(
            _under("/**", _under(_PARAMETERS, _mapping(found))), allow_unicode=True
        )

    @property
    def is_for_others(self) -> bool:
        """Whether it has sections for other nodes, and no parameter of `dmed_node` for this one."""
        own = [section for key, section in self._sections if _matches(key, self._full_name)]
        names = [str(name.value) for section in own for name, _ in section.value]
        has_ours = not RobotSettings.every_parameter().keys().isdisjoint(names)
        return len(own) < len(self._sections) and not has_ours and not self.by_bare_name()


def _sections(node: yaml.Node, path: tuple[str, ...] = ()) -> Iterator[tuple[str, yaml.Node]]:
    """Namespaces may be nested, a level for each."""
    if not isinstance(node, yaml.MappingNode) or len(path) > 20:
        return
    for key, value in node.value:
        if key.value != _PARAMETERS:
            yield from _sections(value, (*path, str(key.value)))
        elif path and isinstance(value, yaml.MappingNode):
            yield re.sub("/+", "/", "/".join(path)), value


def _absolute(key: str) -> str:
    return "/" + key.lstrip("/")


def _matches(key: str, full_name: str) -> bool:
    parts = (_WILDCARDS.get(part, "/" + re.escape(part)) for part in key.strip("/").split("/"))
    return bool(re.fullmatch("".join(parts), full_name))


def _mapping(pairs: list[tuple[yaml.Node, yaml.Node]]) -> yaml.Node:
    return yaml.MappingNode("tag:yaml.org,2002:map", pairs)


def _under(key: str, value: yaml.Node) -> yaml.Node:
    return _mapping([(yaml.ScalarNode("tag:yaml.org,2002:str", key), value)])
