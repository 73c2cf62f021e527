"""The choice of a rule and its settings side by side, as users give them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, make_dataclass
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from dmed_ros.consensus.rule import Rule
from dmed_ros.consensus.rule_settings import RuleSettings
from dmed_ros.consensus.rules.dmed.settings import DmedSettings
from dmed_ros.consensus.rules.iterative.rule import IterativeSettings
from dmed_ros.consensus.rules.registry import DEFAULT_RULE, RULE, find_rule, rule_parameters
from dmed_ros.consensus.rules.tracking import TrackingSettings
from dmed_ros.errors import SettingsError, some
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import Checked, Parameter, parameter, within
from dmed_ros.settings.quantity import QuantityParameters

ChoiceT = TypeVar("ChoiceT", bound="_RuleChoice")

# Left unused, other values of these would give a wrong answer without a word.
STATISTIC_KEYS = {"space": "line", "quantile": 0.5}
_CENSUS_KEYS = {"min_voters": None, "fleet": (), "decide_below": (), "decide_above": ()}
_GAINS = DmedSettings.parameters().keys() - IterativeSettings.parameters().keys()


@dataclass(frozen=True)
class _RuleChoice(Checked):
    """Making one gives a subclass that has the chosen rule's settings as fields too."""

    rule: str = parameter(DEFAULT_RULE, RULE, "How the robots find the median.")

    def __new__(cls: type[ChoiceT], rule: str = "", *_: Any, **given: Any) -> ChoiceT:
        return super().__new__(cls.accepting({"rule": rule, **given}))

    @classmethod
    def accepting(cls: type[ChoiceT], given: Mapping[str, Any]) -> type[ChoiceT]:
        """Another rule's settings are checked and left unused, so one file can serve each rule."""
        with within("rule"):
            name = RULE.read(given.get("rule") or cls.parameters()["rule"].default)
        known, own = cls.parameters(), find_rule(name).settings_type.parameters()
        added = [each for each in own.values() if known.get(each.name) != each]
        others = (
            rule_parameters().get(key) for key in given if key not in known and key not in own
        )
        added += filter(None, others)
        return _extended(cls, tuple(added)) if added else cls  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle cannot find such a subclass by its name."""
        written = next(kind for kind in type(self).__mro__ if "_generated" not in vars(kind))
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return partial(written, **values), ()


@cache
def _extended(base: Any, added: tuple[Parameter, ...]) -> Any:
    more = [(p.name, Any, parameter(p.default, p.kind, p.help, live=p.live)) for p in added]
    namespace = {"_generated": True}
    return make_dataclass(base.__name__, more, bases=(base,), namespace=namespace, frozen=True)


@dataclass(frozen=True)
class Settings(DmedSettings, TrackingSettings, _RuleChoice):
    """`rule`, and the settings of any rule: `Settings(rule="tracking", memory_readings=10)`.

    Those of `dmed` and `tracking` are always there. A further rule needs no line here.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        own = self.of_rule  # made now, so that the rule's own checks refuse bad settings now
        if self.literal and "literal" not in own.parameters():
            raise SettingsError(f"literal: true needs rule: dmed, found rule: {self.rule}")
        for key, plain in (STATISTIC_KEYS | _CENSUS_KEYS).items():
            if (value := getattr(self, key, plain)) != plain and key not in own.parameters():
                value = value[0] if key.startswith("decide") else value  # type: ignore[index]
                raise SettingsError(f"{key}: {value} needs rule: census, found rule: {self.rule}")
        if self.min_neighbors > 1 and "min_neighbors" not in own.parameters():
            raise SettingsError(
                f"min_neighbors: {self.min_neighbors} needs rule: dmed or tracking, found rule: "
                f"{self.rule}; under census, set min_voters"
            )

    @cached_property
    def rule_type(self) -> type[Rule]:
        return find_rule(self.rule)

    @cached_property
    def of_rule(self) -> RuleSettings:
        """The chosen rule's part, in that rule's own class."""
        own = self.rule_type.settings_type
        return own(**{name: getattr(self, name) for name in own.parameters()})

    def fingerprint(self) -> int:
        return self.of_rule.fingerprint()

    def warnings(self, bias_decay: float = 1.0) -> list[str]:
        return self.of_rule.warnings(bias_decay)


@dataclass(frozen=True)
class NodeSettings(NodeParameters, Settings):
    """All parameters of `dmed_node`, which are also a scenario's `estimator` and `overrides`."""


@dataclass(frozen=True)
class RobotSettings(QuantityParameters, NodeSettings):
    """Those of a real robot, whose rule is `census`. A scenario always tells its nodes theirs."""

    rule: str = parameter(
        "census", RULE, "How the robots find the median. In a scenario the default is `dmed`."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.key_field and self.rule == "census" and not self.quantities:
            for key in ("decide_below", "decide_above"):
                if getattr(self.of_rule, key):
                    raise SettingsError(f"{key}: with key_field there is no one value to decide")
        if self.lockstep and (self.quantities or self.has_things):
            raise SettingsError("lockstep: needs one plain quantity")

    @classmethod
    def sections(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return QuantityParameters(quantities=given.get("quantities", ())).quantities

    @classmethod
    def read(cls, values: Any) -> "RobotSettings":
        if not values.get("rule") and (gains := sorted(_GAINS & values.keys())):
            raise SettingsError(
                f"{some(gains)}: only rule: dmed has that, and the default is census; "
                "add rule:=dmed, or leave it out"
            )
        return super().read(values)

    @classmethod
    def every_parameter(cls) -> dict[str, Parameter]:
        return cls.parameters() | {
            name: each for name, each in rule_parameters().items() if name not in cls.parameters()
        }
