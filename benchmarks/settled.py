"""How often `settled` is true while the estimate is wrong, and how late it comes.

    python benchmarks/settled.py [--rule dmed] [NAME ...]

It runs the nodes' own robots over the field scenarios, one trial each. An estimate is wrong when it
is more than the spacing between the values from the median, and right within half of that.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from field import SCENARIOS, SPACING, TARGETS, print_heading, print_row

from dmed_ros.consensus import rule_names
from dmed_ros.results.metrics import distances
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.simulation.run import play
from dmed_ros.simulation.segments import Flags, Floats
from dmed_ros.simulation.stepwise import StepwiseSwarm

RIGHT, WRONG = 0.5, 1.0  # times the spacing
ROUNDS = 1500


def watch(scenario: Scenario) -> tuple[Floats, Flags]:
    """Each robot's error and `settled`, as rounds × robots. An absent robot has NaN and False."""
    swarm, errors, settled = StepwiseSwarm(scenario), [], []
    for estimates, theta in play(scenario, swarm, 1):
        errors.append(distances(estimates, theta)[:, 0])
        settled.append([robot.settled for robot in swarm.robots])
    return np.array(errors), np.array(settled) & ~np.isnan(errors)


def delays(errors: Floats, settled: Flags) -> Floats:
    """For each robot that ends right: the rounds from being right for good to being settled."""
    found = []
    for robot in np.flatnonzero(errors[-1] <= RIGHT):
        right_from = np.flatnonzero(~(errors[:, robot] <= RIGHT)).max(initial=-1) + 1
        after = np.flatnonzero(settled[right_from:, robot])
        found.append(after[0] if len(after) else np.inf)
    return np.sort(found)


def report(name: str, errors: Floats, settled: Flags) -> None:
    def rounds(count: float) -> str:
        return f"{count:.0f}" if np.isfinite(count) else "never"

    trusted, late = errors[settled], delays(errors, settled)
    first = np.sort(np.where(settled.any(axis=0), settled.argmax(axis=0) + 1, np.inf))
    print_row(
        name,
        rounds(first[len(first) // 2]),
        *(f"{(trusted > limit).mean():.1%}" if len(trusted) else "-" for limit in (WRONG, RIGHT)),
        f"{trusted.max():.2g}" if len(trusted) else "-",
        f"{rounds(late[len(late) // 2])}, {rounds(late[-1])}" if len(late) else "none ends right",
        f"{settled.sum() / np.isfinite(errors).sum():.0%}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these rows")
    parser.add_argument("--rule", choices=rule_names(), default="tracking")
    parser.add_argument("--scenarios", type=Path, default=SCENARIOS, help="holds field/*.yaml")
    options = parser.parse_args()
    if unknown := set(options.names) - set(TARGETS):
        parser.error(f"there is no field scenario {min(unknown)}")
    if not (options.scenarios / "field").is_dir():
        parser.error(f"the field scenarios are not in {options.scenarios}; give --scenarios")
    print_heading(
        "Scenario",
        "First settled, median robot",
        "Wrong while settled",
        "Not right while settled",
        "Largest error while settled",
        "Rounds late: median, most",
        "Settled",
    )
    for name in options.names or TARGETS:
        path = options.scenarios / "field" / f"{name}.yaml"
        errors, settled = watch(load_scenario(path, {"rule": options.rule, "rounds": ROUNDS}))
        report(name, errors / SPACING.get(name, 1), settled)


if __name__ == "__main__":
    main()
