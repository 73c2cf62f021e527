"""What a run found, on any engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.results.decisions import Decided, summary_lines
from dmed_ros.results.fleet import FleetLog, States
from dmed_ros.results.metrics import MEASURES
from dmed_ros.results.readings import Readings

FORMAT = 1

_DMED_SETTLING_ROUNDS = 600  # in a well connected group (docs/figures.md)


@dataclass(frozen=True, eq=False)
class Result:
    """Row k of each array belongs to `round[k]`, and holds x after that many rounds.

    NaN stands for a robot that is absent or has no estimate.
    """

    engine: str  # "ros" or "simulator"
    rule: str
    trials: int
    seconds: float
    robots: tuple[str, ...]
    labels: tuple[str, ...]  # of the fields; none for a single quantity
    round: NDArray[np.int64]
    history: NDArray[np.float64]  # rows × robots × fields, of the first trial
    medians: NDArray[np.float64]  # rows × fields × (low, high)
    error: Mapping[str, NDArray[np.float64]]  # for each of MEASURES, the mean over the trials
    spread: Mapping[str, NDArray[np.float64]]  # rows × (10th, 90th percentile over the trials)
    links: NDArray[np.float64]  # rows of sender, receiver and mean delivery
    places: NDArray[np.float64] | None = None
    achieved_rate: float | None = None
    warnings: tuple[str, ...] = ()  # of what went wrong in the run itself
    settled: NDArray[np.float64] | None = None  # the share of the robots present, over all trials
    bytes_per_robot_round: float | None = None  # a packet's mean size, in the first trial
    space: str = "line"
    quantile: float = 0.5  # which `medians` and the errors then refer to
    readings: Readings | None = None
    fleet: FleetLog | None = None  # with live sensors
    states: States | None = None  # of a recording that was read back: no round is left out
    use_sim_time: bool = False  # if so, the live sensors were a simulator's or a bag's
    decisions: tuple[Decided, ...] = ()  # of the first trial

    @property
    def aim(self) -> str:
        """What the estimates are measured against, in words."""
        return "true median" if self.quantile == 0.5 else f"true {self.quantile:g} quantile"

    @property
    def rounds(self) -> int:
        return int(self.round[-1])

    @property
    def estimates(self) -> dict[str, Any]:
        """The last estimate of each robot that is present: a number, or a list of them."""
        return {
            robot: estimate.tolist() if self.labels else float(estimate[0])
            for robot, estimate in zip(self.robots, self.history[-1], strict=True)
            if np.isfinite(estimate).all()
        }

    @property
    def true_median(self) -> list[Any]:
        """The last Θ as [low, high], or a list of those."""
        return plain(self.medians[-1] if self.labels else self.medians[-1, 0])

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints (docs/cli.md#saved-results)."""
        optional = {
            "space": None if self.space == "line" else self.space,
            "quantile": None if self.quantile == 0.5 else self.quantile,
            "settled": None if self.settled is None else plain(self.settled),
            "bytes_per_robot_round": self.bytes_per_robot_round,
            "use_sim_time": self.use_sim_time or None,
            "decisions": [each.as_json(bool(self.labels)) for each in self.decisions] or None,
            "warnings": list(self.warnings) or None,
        }
        rate = {} if self.achieved_rate is None else {"achieved_rate": self.achieved_rate}
        return {
            "format": FORMAT,
            "engine": self.engine,
            "rule": self.rule,
            "rounds": self.rounds,
            "trials": self.trials,
            "seconds": round(self.seconds, 3),
            **rate,
            "true_median": self.true_median,
            "estimates": self.estimates,
            "error": {"round": self.round.tolist()} | {m: plain(self.error[m]) for m in MEASURES},
            **{key: value for key, value in optional.items() if value is not None},
        }

    def summary(self) -> str:
        """A few lines for a person."""
        where = "on ROS 2" if self.engine == "ros" else f"simulated, {self.trials} trial(s)"
        pace = "" if self.achieved_rate is None else f", {self.achieved_rate:.2f} rounds a second"
        lines = [
            f"{len(self.estimates)} robots, rule {self.rule}, {where}: "
            f"{self.rounds} rounds in {self.seconds:.1f} s{pace}"
        ]
        last = SPACES[self.space].beside(self.history[-1], self.medians[-1, :, 0])
        for field, theta in enumerate(self.medians[-1]):
            label = f" of {self.labels[field]}" if self.labels else ""
            known = last[~np.isnan(last[:, field]), field]
            lines.append(f"  {self.aim}{label}: {interval(*theta)}")
            if len(known):
                lines.append(f"  estimates{label}:   {interval(known.min(), known.max())}")
        paper, mean, worst = (self.error[measure][-1] for measure in MEASURES)
        lines.append(f"  error:       mean {mean:.3g}, worst {worst:.3g}, paper's {paper:.3g}")
        if self.bytes_per_robot_round:
            lines.append(f"  sent:        {self.bytes_per_robot_round:.0f} bytes a robot and round")
        if self.settled is not None and self.estimates:
            lines.append(f"  settled:     {self._who_is_settled(self.settled)}")
        return "\n".join([*lines, *summary_lines(self.decisions), self._outcome()])

    def _who_is_settled(self, shares: NDArray[np.float64]) -> str:
        if shares[-1] > 0:
            return f"{shares[-1]:.0%} of the robots"
        if self.rule == "dmed" and self.rounds < _DMED_SETTLING_ROUNDS and not np.any(shares > 0):
            return f"not yet; under dmed that takes about {_DMED_SETTLING_ROUNDS} rounds"
        return "no robot"

    def _outcome(self) -> str:
        worst = self.error["worst"]
        if np.isnan(worst[-1]):
            return f"At the end there is no estimate, or no sensor to give a {self.aim}."
        first = worst[~np.isnan(worst)][0]
        end = f"within {worst[-1]:.3g} of" if worst[-1] else "on"
        start = f"; the farthest began {first:.3g} away" * bool(first)
        who = "Every robot" if self.trials == 1 else "In the mean trial, every robot"
        return f"{who} ended {end} the {self.aim}{start}."


def interval(low: float, high: float) -> str:
    ends = dict.fromkeys(f"{end:.7g}" for end in (low, high))
    return "unknown" if np.isnan(low) else " to ".join(ends)


def plain(values: NDArray[np.float64]) -> list[Any]:
    """Nested lists with None for NaN, which JSON lacks."""
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
