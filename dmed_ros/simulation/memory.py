"""Refusing a run that would not fit in memory, before it starts."""

from dmed_ros.errors import SettingsError
from dmed_ros.free_memory import in_units, memory_limit
from dmed_ros.limits import MAX_LINKS
from dmed_ros.results.recorder import Recorder
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.choice import engine_type

_REPORT_BYTES = 700  # for each round and field: the result as Python lists and as JSON text
_LINK_BYTES = 250  # for each link: its indices, and its row in a saved result
_SIGNED_ROW_BYTES = 6000  # what one robot with keys remembers of another's recent votes


def bytes_needed(
    scenario: Scenario, rounds: int, trials: int, links: int, real_robots: bool = False
) -> float:
    """The most that a run and its result will hold at once."""
    each, fields = engine_type(scenario, real_robots).FOOTPRINT, scenario.fields
    robots, delay = len(scenario.robots), scenario.file.network.delay_rounds
    numbers = links * (each.link + fields * each.link_field)
    numbers += links * delay * (each.delayed_link + fields * each.delayed_link_field)
    numbers += robots * fields * (each.robot_field + 1.5 * delay)
    kept = Recorder.bytes_needed(scenario, rounds, trials) + _REPORT_BYTES * rounds * fields
    state = robots * scenario.estimator.of_rule.state_bytes(robots, fields)
    state += scenario.file.signed * robots**2 * _SIGNED_ROW_BYTES
    return (8 * numbers + state) * trials + _LINK_BYTES * links + kept


def require_room(scenario: Scenario, rounds: int, trials: int, real_robots: bool) -> None:
    """Raise SettingsError, with the size and the limit, if the run would not fit."""
    # A large graph takes seconds to build, so first go by what is known without it.
    for counted in (False, True):
        links = scenario.file.network.least_links(len(scenario.robots))
        if counted or links > MAX_LINKS:  # which the graph itself refuses at once
            links = len(scenario.network.senders)
        needed, limit = bytes_needed(scenario, rounds, trials, links, real_robots), memory_limit()
        if needed > limit.bytes:
            size = f"{len(scenario.robots):,} robots, " + f"{links:,} links, " * bool(links)
            size += f"{scenario.fields} field(s), {rounds:,} rounds, {trials:,} trial(s)"
            if delay := scenario.file.network.delay_rounds:
                size += f", a delay of {delay} rounds"
            raise SettingsError(
                f"this run needs {'about' if counted else 'at least'} {in_units(needed)} of memory "
                f"({size}); the limit is {in_units(limit.bytes)} ({limit.cause}). "
                "Use fewer trials, rounds or robots"
            )
