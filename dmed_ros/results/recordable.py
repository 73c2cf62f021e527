"""Whether the quantity that the robots have is one that a recording can hold as it is described."""

from collections.abc import Collection

from dmed_ros.errors import SettingsError, printable, some
from dmed_ros.listening.view import View
from dmed_ros.scenario import Scenario


def unpicked(names: Collection[str]) -> SettingsError:
    return SettingsError(
        f"the robots have the quantities {printable(some(sorted(names)))}, and a recording holds "
        "one; pick it with --quantity"
    )


def review(view: View, scenario: Scenario) -> list[str]:
    """Return warnings, or raise SettingsError."""
    if view["keys"] is not None:
        picked = f" --quantity {view['quantity']}" * bool(view["quantity"])
        raise SettingsError(
            f"{view['channel'] or 'the quantity'} has a median for each key, and a recording holds "
            f"one median; to keep them all, save the lines of dmed watch --json{picked}"
        )
    theirs, own = view["quantile"], scenario.statistic.quantile
    text = (
        f"the robots have quantile: {theirs:g}, but the errors refer to {own:g}; add it to the "
        f"estimator of {scenario.source}"
    )
    return [text] * (theirs != own)
