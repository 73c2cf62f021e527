"""The names and flags that a checkout's docs promise to programs, as plain data.

`python test/release/survey.py FOLDER`, run on a release's commit, pins that release.
"""

import contextlib
import inspect
import io
import json
import pkgutil
import re
import sys
from pathlib import Path

import dmed_ros
from dmed_ros.cli import main

WITH_MEMBERS = ("SwarmProbe", "Rule", "RuleSettings", "Link")  # the docs list theirs
LITERALS = (bool, int, float, str, type(None))


def arguments(function):
    """Each argument as [name, kind], and its default too if it has one."""
    return [
        [name, given.kind.name, *([] if given.default is given.empty else [default(given.default)])]
        for name, given in inspect.signature(function).parameters.items()
    ]


def default(value):
    return value if isinstance(value, LITERALS) else "…"


def describe(thing):
    """The arguments of a function, or those of a class and of its own public methods."""
    if inspect.isfunction(thing):
        return {"()": arguments(thing)}
    if not inspect.isclass(thing) or not thing.__module__.startswith("dmed_ros"):
        return {}  # the name of a type
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith("dmed_ros")]
    names = sorted({name for kind in own for name in vars(kind) if name[0] != "_"})
    members = {name: getattr(thing, name) for name in names}
    made = {} if issubclass(thing, Exception) else {"()": arguments(thing)}
    return made | {name: arguments(m) if callable(m) else None for name, m in members.items()}


def find(path):
    return pkgutil.resolve_name("dmed_ros.{}:{}".format(*path.rsplit(".", 1)))


def interface(docs):
    """The table of public names, with the members that the docs show."""
    table = re.search(r"## The public interface(.*?)\n## ", docs, re.DOTALL)[1]
    rows = re.findall(r"^\| `(\S+)` \|(.*)", table, re.MULTILINE)
    paths = [f"{module}.{name}" for module, row in rows for name in re.findall("`(.*?)`", row)]
    return {
        path: {
            member: taken
            for member, taken in describe(find(path)).items()
            if member == "()"
            or (path.endswith(WITH_MEMBERS) and re.search(rf"[`.]{member}[`(]", docs))
        }
        for path in paths
    }


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"^  (--[a-z-]+)", out.getvalue(), re.MULTILINE)))


def save(path, data):
    """One line for each key, so that a diff can be read."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    pages = Path(dmed_ros.__file__).parents[1].glob("docs/*.md")
    folder, docs = Path(sys.argv[1]), "".join(page.read_text("utf-8") for page in pages)
    commands = {name: flags(name) for name in sorted(set(re.findall(r"`dmed ([a-z]+)", docs)))}
    save(folder / "interface.json", interface(docs))
    save(folder / "flags.json", commands)
