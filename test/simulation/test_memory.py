"""The estimate of a run's memory, and the limits that it is held against."""

import tracemalloc

import pytest

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.choice import engine_type
from dmed_ros.simulation.memory import bytes_needed, memory_limit
from dmed_ros.simulation.run import run


@pytest.mark.parametrize("real_robots", [False, True])
@pytest.mark.parametrize("estimator", [{"literal": True}, {"rule": "dmed"}, {"rule": "tracking"}])
@pytest.mark.parametrize(("fields", "delay"), [(1, 0), (3, 0), (1, 8)])
def test_the_estimate_covers_what_a_run_allocates(estimator, fields, delay, real_robots):
    network = {"topology": "geometric", "dropout": 0.3, "delay_rounds": delay}
    sensors = {"values": {"first": [1] * fields}, "noise": 1}
    # A restart takes the literal rule off its lean path.
    given = {"robots": 100, "rounds": 30, "events": [{"round": 20, "join": [1]}]}
    scenario = load_scenario(
        given, {"network": network, "sensors": sensors, "estimator": estimator}
    )
    trials = 2 if real_robots else 30
    estimate = bytes_needed(scenario, 30, trials, len(scenario.network.senders), real_robots)
    tracemalloc.start()
    try:
        run(scenario, trials, engine_type(scenario, real_robots))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= estimate <= 3 * peak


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
