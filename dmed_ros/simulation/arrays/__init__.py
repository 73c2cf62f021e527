"""`dmed` and `tracking` again as arrays, for speed. A test holds them equal to real robots."""

from dmed_ros.consensus import Settings
from dmed_ros.consensus.rules.dmed.rule import Dmed
from dmed_ros.consensus.rules.tracking import Tracking
from dmed_ros.simulation.arrays.dmed import DmedSwarm, SearchingDmedSwarm
from dmed_ros.simulation.arrays.literal import LiteralSwarm
from dmed_ros.simulation.arrays.tracking import TrackingSwarm
from dmed_ros.simulation.engine import RuleEngine


def array_form(settings: Settings) -> type[RuleEngine] | None:
    """The arrays for a rule, if it has any. No rule needs them."""
    guarded = SearchingDmedSwarm if settings.finds_gamma0 else DmedSwarm
    forms: dict[type, type[RuleEngine]] = {
        Dmed: LiteralSwarm if settings.literal else guarded,
        Tracking: TrackingSwarm,
    }
    return forms.get(settings.rule_type)
