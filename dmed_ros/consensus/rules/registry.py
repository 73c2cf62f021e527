"""The rules that exist: built in, from a package's entry point, or registered by a call."""

import contextlib
import dataclasses
import inspect
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from dmed_ros.consensus.rule import Rule
from dmed_ros.consensus.rule_settings import RuleSettings
from dmed_ros.consensus.rules.census.rule import Census
from dmed_ros.consensus.rules.dmed.rule import Dmed
from dmed_ros.consensus.rules.tracking import Tracking
from dmed_ros.errors import SettingsError, nearest
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import Kind, Parameter

BUILT_IN: Mapping[str, type[Rule]] = {
    "dmed": Dmed,
    "tracking": Tracking,
    "census": Census,
}
DEFAULT_RULE = "dmed"
ENTRY_POINT_GROUP = "dmed_ros.rules"

_NAME = re.compile(r"[a-z][a-z0-9_-]{0,31}")
# A rule's settings lie in one object with these.
_RESERVED = {"rule", "rule_type", "of_rule", *dir(NodeParameters), *dir(RuleSettings)} - set(
    RuleSettings.parameters()
)
_registered: dict[str, type[Rule]] = {}


def register_rule(name: str, rule: type[Rule]) -> None:
    """Add a rule without making a package. Running its definition again replaces it."""
    if flaw := _flaw(name, rule):
        raise _refusal(f"cannot register the rule {name!r}: {flaw}")
    _only_source(name, _sources(name) | {_path(rule): rule})
    _registered[name] = rule
    forget_found_rules()


def forget_found_rules() -> None:
    """Have the next use of each rule look it up again."""
    find_rule.cache_clear()
    rule_parameters.cache_clear()


def registered_rules() -> dict[str, type[Rule]]:
    """Those that only this process knows."""
    return dict(_registered)


def rule_names() -> list[str]:
    """The built-in rules, and then the others. None is loaded, so one may still fail to."""
    installed = {point.name.lower() for point in entry_points(group=ENTRY_POINT_GROUP)}
    return [*BUILT_IN, *sorted((installed | set(_registered)) - set(BUILT_IN))]


@cache
def find_rule(name: str) -> type[Rule]:
    """Load just this rule, so that a broken package cannot stop a robot that does not use it."""
    source = _only_source(name, _sources(name))
    if not isinstance(source, EntryPoint):
        return source
    try:
        rule = source.load()
        flaw = _flaw(name, rule)
    except Exception as error:  # importing someone's code can raise anything
        flaw = f"{type(error).__name__}: {error}"
    if flaw:
        raise _refusal(f"the rule '{name}' failed to load from {_origin(source)}: {flaw}")
    return rule


@cache
def rule_parameters() -> dict[str, Parameter]:
    """The settings of every rule that loads. Of two with one name, the first rule's."""
    found: dict[str, Parameter] = {}
    for name in rule_names():
        with contextlib.suppress(SettingsError):
            found = find_rule(name).settings_type.parameters() | found
    return found


def _sources(name: str) -> dict[str, Any]:
    """Each class or entry point that claims a name, by its `module:class`."""
    points = (p for p in entry_points(group=ENTRY_POINT_GROUP) if p.name.lower() == name)
    classes = (table[name] for table in (BUILT_IN, _registered) if name in table)
    return {point.value: point for point in points} | {_path(rule): rule for rule in classes}


def _only_source(name: str, sources: Mapping[str, Any]) -> Any:
    if not sources:
        guess = nearest(name, rule_names())
        raise _refusal(f"unknown rule {name!r}" + f" (did you mean '{guess}'?)" * bool(guess))
    if len(sources) > 1:
        origins = " and ".join(sorted(map(_origin, sources.values())))
        raise _refusal(f"{len(sources)} rules have the name '{name}', from {origins}; rename one")
    return next(iter(sources.values()))


def _flaw(name: str, rule: Any) -> str:
    """Why this cannot be a rule; empty if it can."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        return "expected a name of up to 32 lower-case letters, digits, '_' and '-', a letter first"
    if not (inspect.isclass(rule) and issubclass(rule, Rule)):
        return f"expected a subclass of dmed_ros.consensus.Rule, found {rule!r}"
    if inspect.isabstract(rule):
        return f"{rule.__name__} does not define {', '.join(sorted(rule.__abstractmethods__))}"
    settings = rule.settings_type
    if not (inspect.isclass(settings) and issubclass(settings, RuleSettings)):
        return f"expected a subclass of RuleSettings as its settings_type, found {settings!r}"
    if any(isinstance(value, dataclasses.Field) for value in vars(settings).values()):
        return f"{settings.__name__} lacks the decorator @dataclass(frozen=True)"
    for field in dataclasses.fields(settings):
        if "kind" not in field.metadata:
            return f"its setting '{field.name}' is not defined by parameter()"
        if field.name in _RESERVED:
            return f"its setting '{field.name}' has a name that dmed_node uses itself"
    if unknown := set(settings.must_match) - settings.parameters().keys():
        return f"must_match has '{min(unknown)}', which is none of its settings"
    return ""


def _path(rule: type[Rule]) -> str:
    return f"{rule.__module__}:{rule.__qualname__}"


def _origin(source: Any) -> str:
    if isinstance(source, EntryPoint):
        return f"{source.value} (package {source.dist.name})" if source.dist else source.value
    return _path(source)


def _refusal(cause: str) -> SettingsError:
    return SettingsError(f"{cause}. The rules are: {', '.join(rule_names())}")


def _rule_name(value: object) -> str:
    name = str(value).strip().lower()
    find_rule(name)
    return name


RULE = Kind(f"{', '.join(BUILT_IN)} or a rule of your own", _rule_name)
