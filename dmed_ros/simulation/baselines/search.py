"""Finding each baseline's best settings for one scenario."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.free_memory import memory_limit
from dmed_ros.results.metrics import MEASURES, errors
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.baselines.baseline import Baseline, Tuning
from dmed_ros.simulation.progress import with_progress
from dmed_ros.simulation.run import play, rounds_of
from dmed_ros.simulation.segments import Floats

_BATCH_BYTES = 64e6


def search(
    method: type[Baseline],
    scenario: Scenario,
    fixed: Tuning,
    spread: Floats,
    tolerance: float,
    *,
    progress: bool = False,
) -> tuple[Tuning, int]:
    """Return the best tuning on the scenario's first trial, and how many were tried.

    The best has the lowest geometric mean over the rounds of (mean error + tolerance/10), which
    rewards both arriving early and ending near.
    """
    budget = min(_BATCH_BYTES, memory_limit().bytes / 2)
    batch = max(1, int(budget // method.column_bytes(scenario)))
    label = f"tuning {method.NAME}" if progress else None
    scores: dict[tuple[tuple[str, float], ...], float] = {}

    def best_after(tunings: Sequence[Tuning]) -> Tuning:
        keys = dict.fromkeys(tuple((tuning | fixed).items()) for tuning in tunings)
        new = [key for key in keys if key not in scores]
        for start in range(0, len(new), batch):
            chosen = new[start : start + batch]
            engine = method(scenario, 1, [dict(key) for key in chosen], spread)
            scores.update(zip(chosen, _score(scenario, engine, tolerance, label), strict=True))
        return dict(min(scores, key=scores.__getitem__))

    best = best_after(method.coarse_search())
    # The best may lie at the edge of what was tried, so follow it for as long as it moves.
    for _ in range(3):
        best, previous = best_after(method.fine_search(best)), best
        if best == previous:
            break
    return best, len(scores)


def _score(scenario: Scenario, engine: Baseline, tolerance: float, label: str | None) -> Floats:
    total, mean = np.zeros(engine.shape[2]), MEASURES.index("mean")
    for estimates, theta in with_progress(play(scenario, engine, 1), rounds_of(scenario), label):
        total += np.nan_to_num(np.log(errors(estimates, theta)[mean] + tolerance / 10))
    return total
