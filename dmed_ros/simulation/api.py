"""The simulator for notebooks and scripts (docs/simulator.md)."""

import warnings
from collections.abc import Mapping
from typing import Any

from dmed_ros.results import Result
from dmed_ros.scenario import Source, load_scenario
from dmed_ros.settings.parameters import integer, within
from dmed_ros.simulation.choice import engine_type
from dmed_ros.simulation.graphs import is_graph, on_graph
from dmed_ros.simulation.review import reading_warnings
from dmed_ros.simulation.run import ignored_keys, require_fit, run


def simulate(
    scenario: Source = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    trials: int = 1,
    graph: Any = None,
    progress: bool = False,
    real_robots: bool = False,
    **keys: Any,
) -> Result:
    """Run a scenario without ROS, as `dmed simulate` does.

    Args:
        scenario: a path, a shipped example's name or a mapping like the file's. Left out, it is
            the example `paper`, or with a `graph` an empty one: values 1, 2, … and no noise.
        overrides: dotted keys to change, as in `{"estimator.gamma0": 5}`.
        trials: how often to redraw noise and loss on the same graph.
        graph: any networkx graph, in place of the scenario's robots and links. A directed edge
            runs from sender to receiver. An edge's `delivery` attribute is the share of packets
            that arrive in each direction. The robots are in the order of `graph.nodes`.
        progress: report on stderr during a long run.
        real_robots: run the nodes' own robots even where the rule has arrays. That is slower, and
            the result then has `settled`.
        keys: the scenario's top-level keys, `rule` and `dropout`, as in `rounds=500`.

    Raises:
        SettingsError: for bad input, and for a run that is too large for memory.
    """
    if graph is None and is_graph(scenario):
        scenario, graph = None, scenario
    with within("trials"):
        trials = integer(1).read(trials)
    changes = {**keys, **(overrides or {})}
    if graph is None:
        loaded = load_scenario(scenario, changes)
    else:
        loaded = on_graph({} if scenario is None else scenario, graph, changes)
    require_fit(loaded, trials, real_robots)
    for warning in (*loaded.verify(), *ignored_keys(loaded), *reading_warnings(loaded)):
        warnings.warn(warning, stacklevel=2)
    result = run(loaded, trials, engine_type(loaded, real_robots), progress=progress)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result
