"""The estimate of a run's memory, and the limits that it is held against."""

import tracemalloc

import numpy as np
import pytest

from dmed_ros.free_memory import memory_limit
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.memory import bytes_needed
from dmed_ros.simulation.run import run
from dmed_ros.simulation.stepwise import StepwiseSwarm
from dmed_ros.wire import envelope


def peak_bytes(*arguments):
    run(load_scenario({"robots": 2, "rounds": 2}))  # a first run imports parts of NumPy
    envelope._decode_once.cache_clear()
    tracemalloc.start()
    try:
        run(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.sampled(3)
@pytest.mark.parametrize("estimator", [{"literal": True}, {}, {"gamma0": 3}, {"rule": "tracking"}])
@pytest.mark.parametrize(
    ("topology", "fields", "delay"),
    [("geometric", 1, 0), ("geometric", 3, 0), ("geometric", 1, 8), ("ring", 3, 0)],
)
def test_the_estimate_covers_what_a_run_allocates(estimator, topology, fields, delay):
    network = {"topology": topology, "dropout": 0.3, "delay_rounds": delay}
    sensors = {"values": {"first": [1] * fields}, "noise": 1}
    # A restart takes the literal rule off its lean path.
    given = {"robots": 100, "rounds": 30, "events": [{"round": 20, "join": [1]}]}
    scenario = load_scenario(
        given, {"network": network, "sensors": sensors, "estimator": estimator}
    )
    estimate = bytes_needed(scenario, 30, 30, len(scenario.network.senders))
    peak = peak_bytes(scenario, 30)
    assert peak <= estimate <= 3 * peak


@pytest.mark.long
@pytest.mark.parametrize(("fields", "delay"), [(1, 0), (8, 0), (1, 8)])
def test_it_covers_each_further_trial_of_real_robots(fields, delay):
    """Under `tracking`, the largest. The estimate allows for packets too large to be shared."""
    network = {"topology": "geometric", "degree": 16, "dropout": 0.3, "delay_rounds": delay}
    given = {"robots": 40, "rounds": 24, "sensors": {"values": {"first": [1] * fields}, "noise": 1}}
    scenario = load_scenario(given, {"network": network, "rule": "tracking"})
    links = len(scenario.network.senders)
    estimate = np.diff([bytes_needed(scenario, 24, n, links, real_robots=True) for n in (2, 3)])
    peak = np.diff([peak_bytes(scenario, n, StepwiseSwarm) for n in (2, 3)])
    assert peak <= estimate <= 8 * peak


@pytest.mark.long
@pytest.mark.parametrize(("robots", "dropout"), [(40, 0.9), (150, 0.3)])
def test_it_covers_the_tables_and_packets_of_the_census_rule(robots, dropout):
    network = {"topology": "geometric", "degree": 12, "dropout": dropout}
    scenario = load_scenario(
        {"robots": robots, "rounds": 40, "network": network}, {"rule": "census"}
    )
    links = len(scenario.network.senders)
    estimate = np.diff([bytes_needed(scenario, 40, n, links) for n in (1, 2)])
    peak = np.diff([peak_bytes(scenario, n) for n in (1, 2)])
    assert peak <= estimate <= 4 * peak


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/pod/app", "pod/memory.max"), ("4:memory:/pod", "memory/pod/memory.limit_in_bytes")],
)
def test_a_containers_limit_binds_where_it_is_the_tightest(tmp_path, membership, file):
    files = {
        "proc/meminfo": "MemAvailable: 8000 kB",
        "proc/self/status": "VmRSS: 1000 kB",
        "proc/self/cgroup": membership,
        f"sys/fs/cgroup/{file}": "3000000",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_limit(tmp_path).bytes == 3_000_000 - 1_024_000
    (tmp_path / f"sys/fs/cgroup/{file}").write_text("max\n")
    assert memory_limit(tmp_path) == (8_192_000, "free on this machine")
