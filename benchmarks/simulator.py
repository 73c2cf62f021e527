"""The simulator's speed beside a dense NumPy loop, and how its cost grows with the robots.

    python benchmarks/simulator.py [speed] [scaling] [large] [robots]

Times are process CPU time on one thread, the best of several turns taken in alternation. The exit
status is 1 if a target is missed.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
# Idle BLAS threads spin, which would count as the dense loop's CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

from dmed_ros.scenario import Scenario  # noqa: E402
from dmed_ros.simulation import simulate  # noqa: E402
from dmed_ros.simulation.paper import REFERENCE, ROUNDS, TRIALS, paper_scenario  # noqa: E402

RULES = {"literal": {"literal": True}, "dmed": {"rule": "dmed"}, "tracking": {"rule": "tracking"}}


def dense_loop(scenario: Scenario) -> NDArray[np.float64]:
    """The paper's curve from trials × robots × robots matrices, drawing only for real links."""
    random, robots = np.random.default_rng(0), len(scenario.robots)
    one, other = scenario.network.two_way()[0].T
    theta = np.arange(1.0, robots + 1)
    x, average = np.zeros((2, TRIALS, robots))
    adjacency = np.zeros((TRIALS, robots, robots))
    curve = np.empty(ROUNDS)
    for t in range(ROUNDS):
        working = random.random((TRIALS, len(one))) >= scenario.network.losses.dropout
        adjacency[:, one, other] = adjacency[:, other, one] = working
        consensus = adjacency.sum(axis=2) * x - (adjacency @ x[..., None])[..., 0]
        alpha, beta, gamma = 1 / (t + 1) ** 0.6, 0.1 / (t + 1) ** 0.2, 20 / (t + 1) ** 0.3
        x = x - beta * consensus - alpha * np.clip(x - average, -gamma, gamma)
        readings = theta + 2 * random.standard_normal((TRIALS, robots)) + 10 / (t + 1)
        average += min(1, 10 / (t + 1) ** 0.9) * (readings - average)
        curve[t] = np.linalg.norm(x - np.clip(x, 20, 21), axis=1).mean() / robots
    return curve


def best_seconds(*jobs: Callable[[], object], turns: int = 3) -> list[float]:
    times = np.empty((turns, len(jobs)))
    for turn, number in np.ndindex(times.shape):
        began = time.process_time()
        jobs[number]()
        times[turn, number] = time.process_time() - began
    return times.min(axis=0).tolist()


def peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def speed() -> bool:
    print(f"The paper's experiment, {TRIALS} trials of {ROUNDS} rounds (target: 1.5 times)")
    total = np.zeros(2)
    for connectivity, dropout in REFERENCE:
        scenario = paper_scenario(connectivity, dropout)
        ours, dense = partial(simulate, scenario, trials=TRIALS), partial(dense_loop, scenario)
        # Different draws, but the same experiment.
        np.testing.assert_allclose(ours().error["paper"][:100], dense()[:100], rtol=0.15)
        seconds = best_seconds(ours, dense)
        total += seconds
        print(f"  lambda2 {connectivity}, dropout {dropout}: {_race(*seconds)}")
    print(f"  all four: {_race(*total)}")
    return bool(total[1] >= 1.5 * total[0])


def _race(ours: float, dense: float) -> str:
    return f"simulator {ours:.2f} s, dense loop {dense:.2f} s, {dense / ours:.2f} times as fast"


def scaling() -> bool:
    print("1,000 and 10,000 robots of degree 12, 200 rounds, graph included (target: 13 times)")
    ratios = []
    for name, estimator in RULES.items():
        jobs = [partial(simulate, _swarm(robots, estimator)) for robots in (1000, 10_000)]
        small, large = best_seconds(*jobs)
        light, heavy = (peak_bytes(job) / 1e6 for job in jobs)
        ratios += [large / small, heavy / light]
        print(
            f"  {name}: {small:.3f} s and {large:.2f} s, {large / small:.1f} times; "
            f"{light:.1f} MB and {heavy:.1f} MB, {heavy / light:.1f} times"
        )
    return max(ratios) <= 13


def real_robots() -> bool:
    print("Real robots beside the arrays: 40 robots of degree 12, 200 rounds (no target)")
    for name, estimator in RULES.items():
        for trials in (1, 10):
            job = partial(simulate, _swarm(40, estimator), trials=trials)
            arrays, robots = best_seconds(job, partial(job, real_robots=True))
            print(f"  {name}, {trials} trial(s): {robots / arrays:.0f} times as long")
    return True


def _swarm(robots: int, estimator: object) -> dict[str, object]:
    return {
        "robots": robots,
        "rounds": 200,
        "network": {"topology": "geometric", "degree": 12, "dropout": 0.1},
        "sensors": {"values": {"first": 1, "step": 40 / robots}, "noise": 2, "bias": 10},
        "estimator": estimator,
    }


def large() -> bool:
    print("dmed simulate, 10,000 robots of degree 12, 1000 rounds (target: 1 GB)")
    peaks = []
    for name, estimator in RULES.items():
        command = [sys.executable, "-m", "dmed_ros", "simulate", str(_swarm(10_000, estimator))]
        child = subprocess.Popen(
            [*command, "--rounds", "1000", "--json"],
            cwd=ROOT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise SystemExit(f"{name}: exit status {child.returncode}")
        peaks.append(_resident_bytes(usage))
        print(f"  {name}: {usage.ru_utime + usage.ru_stime:.1f} s, peak {peaks[-1] / 1e6:.0f} MB")
    return max(peaks) <= 1e9


def _resident_bytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    # `large` comes first, since a child's peak starts from its parent's size.
    parts = {"large": large, "speed": speed, "scaling": scaling, "robots": real_robots}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    missed = [name for name, part in parts.items() if name in chosen and not part()]
    print(f"Missed: {', '.join(missed)}" if missed else "Every target is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
