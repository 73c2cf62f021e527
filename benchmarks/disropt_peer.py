"""DISROPT's distributed subgradient method beside the simulator, on one nine-robot problem.

    python benchmarks/disropt_peer.py [--rounds N]

Optional: it needs `disropt`, `mpi4py` and an `mpiexec`, none of which the package depends on.
The robots form a 3 × 3 grid with no noise or loss, since DISROPT waits for every packet.
"""

import argparse
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.simulation.baselines import Subgradient
from dmed_ros.simulation.engine import Engine
from dmed_ros.simulation.run import rule_engine, run
from dmed_ros.simulation.stepwise import StepwiseSwarm

VALUES = [7.3, 1.1, 4.9, 30.2, 2.6, 8.7, 3.4, 6.1, 5.3]
STEP, DECAY = 2.0, 0.75

# Shared memory and loopback only, for MPICH and for Open MPI.
_LOCAL_MPI = {
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_IFACE": "lo",
    "UCX_TLS": "self,sm",
    "FI_TCP_IFACE": "lo",
    "FI_SOCKETS_IFACE": "lo",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def problem(rounds: int, rule: str = "dmed") -> Scenario:
    given = {"network": {"topology": "grid"}, "sensors": {"values": VALUES}}
    return load_scenario(given, {"rounds": rounds, "rule": rule, "estimator.gamma0": 3})


def one_agent(rounds: int) -> None:
    """Run in each of the nine MPI processes. The first prints what all of them found."""
    from disropt.agents import Agent
    from disropt.algorithms import SubgradientMethod
    from disropt.functions import Abs, Variable
    from disropt.problems import Problem
    from mpi4py import MPI

    world, network = MPI.COMM_WORLD, problem(rounds).network
    me, degree = world.rank, np.bincount(network.receivers)
    near = network.senders[network.receivers == me].tolist()
    weights = {other: 1 / (1 + float(max(degree[me], degree[other]))) for other in near}
    agent = Agent(in_neighbors=near, out_neighbors=list(near), in_weights=weights)
    agent.set_problem(Problem(Abs(Variable(1) - VALUES[me])))

    # MPI spins while it waits, which on fewer than nine cores would swamp DISROPT's own work.
    exchange, waiting = agent.neighbors_exchange, [0.0]

    def timed_exchange(*arguments: Any, **keywords: Any) -> Any:
        began = time.process_time()
        received = exchange(*arguments, **keywords)
        waiting[0] += time.process_time() - began
        return received

    agent.neighbors_exchange = timed_exchange
    method = SubgradientMethod(agent, np.array([[VALUES[me]]]))
    world.Barrier()
    began = time.process_time()
    # The simulator spends its round 0 on the first reading.
    method.run(iterations=rounds - 1, stepsize=lambda k: STEP / (k + 2) ** DECAY)
    spent = time.process_time() - began
    rows = world.gather([method.get_result().item(), spent, spent - waiting[0]])
    if me == 0:
        print(json.dumps(rows))


def same_method(scenario: Scenario, trials: int) -> Engine:
    tuning = {"step": STEP, "decay": DECAY, "start": 1.0, "memory": 1.0}
    return Subgradient(scenario, trials, [tuning], np.ones(1))


def timed(scenario: Scenario, engine: Callable[[Scenario, int], Engine]) -> tuple[float, Any]:
    seconds = []
    for _ in range(3):
        began = time.process_time()
        result = run(scenario, 1, engine)
        seconds.append(time.process_time() - began)
    return min(seconds), result.history[-1, :, 0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=1000)
    parser.add_argument("--agent", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    rounds = arguments.rounds
    if arguments.agent:
        one_agent(rounds)
        return 0
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not mpiexec or not all(map(importlib.util.find_spec, ("disropt", "mpi4py"))):
        print("Skipped: this needs disropt, mpi4py and mpiexec.")
        return 0

    command = [mpiexec, "-n", "9", sys.executable, __file__, "--agent", f"--rounds={rounds}"]
    printed = subprocess.check_output(command, env=os.environ | _LOCAL_MPI, text=True)
    estimates, everything, computing = np.array(json.loads(printed.splitlines()[-1])).T
    rows = {
        "DISROPT, without its exchanges": (computing.sum(), estimates),
        "DISROPT, with them": (everything.sum(), estimates),
        "simulator, the same method": timed(problem(rounds), same_method),
        "simulator, dmed": timed(problem(rounds), rule_engine),
        "simulator, tracking": timed(problem(rounds, "tracking"), rule_engine),
        "the nodes' dmed, with packets": timed(problem(rounds), StepwiseSwarm),
    }
    print(f"Nine robots, {rounds} rounds: CPU time, DISROPT's own work over it, and worst error")
    for name, (seconds, found) in rows.items():
        worst = np.abs(found - np.median(VALUES)).max()
        print(f"  {name:32} {seconds:7.3f} s {computing.sum() / seconds:8.2f} {worst:10.2g}")
    difference = np.abs(rows["simulator, the same method"][1] - estimates).max()
    print(f"The two subgradient runs end {difference:.1g} apart.")
    return int(difference > 1e-9)


if __name__ == "__main__":
    sys.exit(main())
