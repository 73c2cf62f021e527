"""One combination of a sweep: checked before any runs, and then run in whichever process."""

import contextlib
import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dmed_ros import __version__
from dmed_ros.consensus import Rule, register_rule
from dmed_ros.consensus.rules.registry import BUILT_IN, registered_rules
from dmed_ros.errors import DmedError
from dmed_ros.results.metrics import arrival, late_mean
from dmed_ros.results.result import plain
from dmed_ros.results.sweep import Row
from dmed_ros.scenario import Scenario, Source, load_scenario
from dmed_ros.scenario.scenario_file import as_plain
from dmed_ros.simulation.choice import engine_type
from dmed_ros.simulation.compare import TOLERANCE, spread_of
from dmed_ros.simulation.memory import bytes_needed
from dmed_ros.simulation.review import reading_warnings
from dmed_ros.simulation.run import ignored_keys, rounds_of, run

_CHUNK_BYTES = 1024**2


@dataclass(frozen=True)
class Options:
    """What all combinations share, besides the scenario."""

    trials: int
    tolerance: float | None
    real_robots: bool


@dataclass(frozen=True)
class Combination:
    """All that another process needs to run it, but for the data files."""

    values: Mapping[str, Any]
    options: Options
    fault: str = ""  # why it cannot run
    document: Mapping[str, Any] = field(default_factory=dict)
    data_files: tuple[Path, ...] = ()
    fingerprint: str = ""
    memory_bytes: float = 0.0
    warnings: tuple[str, ...] = ()

    def failed(self, cause: str) -> Row:
        return Row(self.values, "failed", message=cause)


def check(
    source: Source,
    overrides: Mapping[str, Any],
    options: Options,
    most_bytes: float,
    values: Mapping[str, Any],
) -> Combination:
    """Load and verify the scenario with these values, unless it is plain that it is too large."""
    fixed = {key: value for key, value in overrides.items() if key not in values}
    try:
        scenario = load_scenario(source, {**fixed, **values})

        def size(links: int) -> float:
            rounds = rounds_of(scenario)
            return bytes_needed(scenario, rounds, options.trials, links, options.real_robots)

        if (least := size(scenario.file.network.least_links(len(scenario.robots)))) > most_bytes:
            return Combination(values, options, memory_bytes=least)
        warnings = (*scenario.verify(), *ignored_keys(scenario), *reading_warnings(scenario))
        return Combination(
            values,
            options,
            document=scenario.document,
            data_files=scenario.file.data_files,
            fingerprint=_fingerprint(scenario, options),
            memory_bytes=size(len(scenario.network.senders)),
            warnings=warnings,
        )
    except Exception as error:  # a user's rule can raise anything
        return Combination(values, options, fault=in_words(error))


def measure(rules: Mapping[str, type[Rule]], combination: Combination) -> Row:
    """Run it. `rules` are those of `register_rule`, which a cluster's workers lack."""
    options = combination.options
    try:
        for name, rule in rules.items():
            if registered_rules().get(name) is not rule:
                register_rule(name, rule)
        scenario = load_scenario(combination.document)
        result = run(scenario, options.trials, engine_type(scenario, options.real_robots))
        tolerance = options.tolerance or TOLERANCE * float(np.hypot.reduce(spread_of(scenario)))
    except Exception as error:
        return combination.failed(in_words(error))
    numbers = {
        **{f"{name}_error": curve[-1] for name, curve in result.error.items()},
        "late_error": late_mean(result.error["mean"]),
        "settled": math.nan if result.settled is None else result.settled[-1],
    }
    return Row(
        combination.values,
        "ok",
        **dict(zip(numbers, plain(np.array([*numbers.values()])), strict=True)),
        tolerance=tolerance,
        rounds_to_tolerance=arrival(result.error["mean"], tolerance),
        bytes_per_robot_round=result.bytes_per_robot_round,
        seconds=round(result.seconds, 3),
        message="; ".join((*result.warnings, *combination.warnings)),
        fingerprint=combination.fingerprint,
    )


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, DmedError) else f"{type(error).__name__}: {error}"


def _fingerprint(scenario: Scenario, options: Options) -> str:
    """Of what decides the result. A data file counts by its bytes, wherever it lies."""
    code = ""
    if scenario.estimator.rule not in BUILT_IN:
        with contextlib.suppress(OSError, TypeError):  # a notebook's class has no file
            code = inspect.getsource(scenario.estimator.rule_type)
    file = asdict(scenario.file)
    for event in file["events"]:
        if not event["decide"]:  # so that sweeps from before that key go on
            del event["decide"]
    text = json.dumps(
        [__version__, code, asdict(options), scenario.robots, file],
        sort_keys=True,
        default=lambda value: _digest(value) if isinstance(value, Path) else as_plain(value),
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for each in filter(Path.is_file, [path, *sorted(path.rglob("*"))]):  # a bag is a folder
        with each.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                digest.update(chunk)
    return digest.hexdigest()
