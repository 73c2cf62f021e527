"""The experiment of the DMED paper (arXiv:2110.05317), beside the values of an independent run."""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from dmed_ros.network.spectrum import algebraic_connectivity
from dmed_ros.results import Result
from dmed_ros.results.result import FORMAT, plain
from dmed_ros.results.table import aligned
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.simulation.run import run

TRIALS = 100
ROUNDS = 1000
SEED = 1

# The paper gives neither its graphs nor a table. These ranges come from another implementation, on
# four graphs of each kind: (λ₂, dropout) → round → (lowest, highest), the slowest curve first.
REFERENCE = {
    (1.8, 0.5): {100: (0.18, 0.26), 300: (0.05, 0.12), 1000: (0.0, 0.04)},
    (1.8, 0.1): {100: (0.08, 0.14), 300: (0.01, 0.05), 1000: (0.0, 0.006)},
    (7.2, 0.5): {100: (0.06, 0.08), 300: (0.006, 0.02), 1000: (0.0, 0.001)},
    (7.2, 0.1): {100: (0.02, 0.03), 300: (0.0, 0.001), 1000: (0.0, 0.0)},
}


def paper_scenario(
    connectivity: float, dropout: float, rounds: int = ROUNDS, seed: int = SEED
) -> Scenario:
    """One of the four settings. `literal` brings the paper's gains."""
    return load_scenario(
        {
            "robots": 40,
            "seed": seed,
            "rounds": rounds,
            "network": {"topology": "geometric", "connectivity": connectivity, "dropout": dropout},
            "sensors": {"values": {"first": 1, "step": 1}, "noise": 2, "bias": 10},
            "estimator": {"literal": True},
        }
    )


class Curve(NamedTuple):
    connectivity: float  # aimed for
    dropout: float
    lambda2: float  # of the graph that was built
    result: Result

    @property
    def label(self) -> str:
        return f"λ₂ = {self.connectivity:g}, dropout {self.dropout:g}"

    @property
    def reference(self) -> dict[int, tuple[float, float]]:
        """The ranges for the rounds that this run reached."""
        ranges = REFERENCE[self.connectivity, self.dropout]
        return {round_: ends for round_, ends in ranges.items() if round_ <= self.result.rounds}

    def at(self, round_: int) -> float:
        return float(self.result.error["paper"][round_ - 1])


@dataclass(frozen=True)
class Reproduction:
    curves: tuple[Curve, ...]
    seed: int
    seconds: float

    def as_json(self) -> dict[str, Any]:
        first = self.curves[0].result
        return {
            "format": FORMAT,
            "rounds": first.rounds,
            "trials": first.trials,
            "seed": self.seed,
            "seconds": round(self.seconds, 3),
            "curves": [
                {
                    "connectivity": curve.connectivity,
                    "dropout": curve.dropout,
                    "lambda2": curve.lambda2,
                    "table": [
                        {"round": round_, "paper": curve.at(round_), "reference": list(ends)}
                        for round_, ends in curve.reference.items()
                    ],
                    "error": {
                        "round": curve.result.round.tolist(),
                        "paper": plain(curve.result.error["paper"]),
                    },
                }
                for curve in self.curves
            ],
        }

    def summary(self) -> str:
        first = self.curves[0].result
        rounds = sorted({*self.curves[0].reference, first.rounds})
        rows = [["lambda2", "dropout", *(f"round {round_}" for round_ in rounds)]]
        rows += [
            [f"{curve.lambda2:.2f}", f"{curve.dropout:g}", *(_cell(curve, r) for r in rounds)]
            for curve in self.curves
        ]
        return (
            f"The paper's experiment: 40 robots, {first.trials} trial(s), {self.seconds:.1f} s\n"
            f"The paper's error, and in brackets the reference range\n\n{aligned(rows)}"
        )


def _cell(curve: Curve, round_: int) -> str:
    if round_ not in curve.reference:
        return f"{curve.at(round_):.4f}"
    low, high = curve.reference[round_]
    ends = f"{low:g} to {high:g}" if low else f"at most {high:g}" if high else "0"
    return f"{curve.at(round_):.4f} ({ends})"


def reproduce(
    trials: int = TRIALS, rounds: int = ROUNDS, seed: int = SEED, *, progress: bool = False
) -> Reproduction:
    began, curves = time.perf_counter(), []
    for number, (connectivity, dropout) in enumerate(REFERENCE, 1):
        scenario = paper_scenario(connectivity, dropout, rounds, seed)
        result = run(scenario, trials, progress=progress and f"curve {number} of {len(REFERENCE)}")
        lambda2 = algebraic_connectivity(len(scenario.robots), scenario.network.two_way()[0])
        curves.append(Curve(connectivity, dropout, lambda2, result))
    return Reproduction(tuple(curves), seed, time.perf_counter() - began)
