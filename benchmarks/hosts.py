"""Three hosts with ROS 2 itself as the transport: 30% real loss, a partition and its healing.

    sudo python benchmarks/hosts.py

Needs iproute2 and nftables. The hosts are network namespaces on a switch in a fourth, so nothing
reaches the real network. The exit status is 1 if the robots fail to follow a stage.
"""

import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from namespaces import CUT, LOSS, OWN_SHARED_MEMORY, frames_and_bytes_sent, network, nft, on

from dmed_ros.results import load_result

HOSTS = {1: range(1, 6), 2: range(6, 11), 3: range(11, 16)}  # robot n's true value is n
SCENARIO = {"robots": 15, "seed": 1, "sensors": {"noise": 0.5}, "estimator": {"rule": "tracking"}}
RATE, STAGE_ROUNDS, TOLERANCE = 10, 450, 0.3  # a partition outlasts DDS's lease of 20 s
WHOLE = dict.fromkeys(HOSTS, (8, 8))
STAGES = {"30% loss": WHOLE, "host 3 cut off": {1: (5, 6), 2: (5, 6), 3: (13, 13)}, "healed": WHOLE}


def start(host: int, folder: Path) -> subprocess.Popen:
    swarm = [sys.executable, "-m", "dmed_ros", "swarm", folder / "swarm.yaml", "--network"]
    options = ["--processes", 1, "--out", folder / str(host), "--only", *HOSTS[host]]
    with (folder / f"{host}.log").open("w") as log:
        command = on(host, *OWN_SHARED_MEMORY, *swarm, *options)
        return subprocess.Popen(command, stdout=log, stderr=log)


def wait_for_round(folder: Path, wanted: int) -> dict[int, int]:
    """Return each host's round, as its monitor last logged it."""
    deadline = time.monotonic() + 60 + STAGE_ROUNDS / RATE
    while time.monotonic() < deadline:
        logs = {host: (folder / f"{host}.log").read_text() for host in HOSTS}
        rounds = {h: int(([0, *re.findall(r"round (\d+) ", log)])[-1]) for h, log in logs.items()}
        if min(rounds.values()) >= wanted:
            return rounds
        time.sleep(0.05)
    sys.exit("\n".join(logs.values()))


def play(folder: Path) -> tuple[list[dict[int, int]], float]:
    """Return the rounds at which each stage ended, and the bytes that a host sends in a second."""
    wait_for_round(folder, STAGE_ROUNDS - 150)
    began, before = time.monotonic(), frames_and_bytes_sent(HOSTS)[1]
    ends = [wait_for_round(folder, STAGE_ROUNDS)]
    sent = (frames_and_bytes_sent(HOSTS)[1] - before) / (time.monotonic() - began) / len(HOSTS)
    for stage, rules in enumerate([CUT, "delete table inet cut"], 2):
        nft(3, rules)
        ends.append(wait_for_round(folder, stage * STAGE_ROUNDS))
    return ends, sent


def main() -> int:
    with tempfile.TemporaryDirectory() as name, network(HOSTS):
        for host in HOSTS:
            nft(host, LOSS)
        folder = Path(name)
        (folder / "swarm.yaml").write_text(json.dumps(SCENARIO | {"rate": RATE}))
        swarms = [start(host, folder) for host in HOSTS]
        try:
            ends, sent = play(folder)
        finally:
            for swarm in swarms:
                swarm.send_signal(signal.SIGINT)
            statuses = [swarm.wait() for swarm in swarms]
        histories = {host: load_result(folder / str(host)).history for host in HOSTS}

    print(f"| Stage | Worst error at its end | Within {TOLERANCE} after, s |\n|---|---|---|")
    met = not any(statuses)
    for (stage, medians), first, last in zip(
        STAGES.items(), [dict.fromkeys(HOSTS, 0), *ends], ends, strict=False
    ):
        worst, rounds_off = 0.0, 0
        for host, robots in HOSTS.items():
            x = histories[host][first[host] : last[host], np.array(robots) - 1, 0]
            error = np.nan_to_num(np.abs(x - x.clip(*medians[host])), nan=np.inf).max(axis=1)
            worst = max(worst, error[-1])
            rounds_off = max([rounds_off, *np.flatnonzero(error > TOLERANCE) + 1])
        print(f"| {stage} | {worst:.3f} | {rounds_off / RATE:.0f} |")
        met &= worst <= TOLERANCE
    print(
        f"\nA host with five robots sends {sent / 1000:.0f} kB/s, with all headers and discovery."
    )
    return not met


if __name__ == "__main__":
    sys.exit(main())
