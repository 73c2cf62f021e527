"""Sweeps for notebooks and scripts (docs/simulator.md#sweeps)."""

import os
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from dmed_ros.errors import SettingsError
from dmed_ros.results.metrics import TOLERANCES
from dmed_ros.results.sweep import Sweep
from dmed_ros.scenario import Source
from dmed_ros.settings.parameters import integer, within
from dmed_ros.simulation.sweeps.combination import Options
from dmed_ros.simulation.sweeps.plan import Plan


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    trials: int = 1,
    tolerance: float | None = None,
    real_robots: bool = False,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    processes: int | None = None,
    progress: bool = False,
    **keys: Any,
) -> Sweep:
    """Simulate every combination of some keys' values, as `dmed sweep` does.

    `scenario`, `overrides`, `trials`, `real_robots`, `progress` and `keys` are as for `simulate`.

    Args:
        vary: dotted keys and the values to try, as in `{"network.dropout": [0, 0.3, 0.6]}`.
        tolerance: the mean error to reach. Left out, 2% of the true values' spread.
        out: a folder for the rows and the picture. The rows that it has are not run again.
        executor: any `concurrent.futures` executor, such as a cluster's. It is left open.
        processes: with no executor, how many combinations run at once. Left out, one on each core.

    Raises:
        SettingsError: before anything runs, if no combination can, as under an unknown key; if the
            sweep is too large; or if `out` holds another. A combination that fails is only a row.
    """
    with within("trials"):
        trials = integer(1).read(trials)
    with within("tolerance"):
        tolerance = None if tolerance is None else TOLERANCES.read(tolerance)
    with within("processes"):
        processes = None if processes is None else integer(1).read(processes)
    if executor is not None and not isinstance(executor, Executor):
        raise SettingsError(
            f"executor: expected a concurrent.futures.Executor, found {type(executor).__name__}; "
            "a Dask client has get_executor()"
        )
    plan = Plan(
        scenario,
        vary,
        {**keys, **(overrides or {})},
        Options(trials, tolerance, real_robots),
        out=out,
        progress=progress,
        processes=processes,
        executor=executor,
    )
    for warning in plan.warnings():
        warnings.warn(warning, stacklevel=2)
    return plan.run()
