"""A long run of real nodes in lockstep, with robots coming and going: memory and error by fifths.

    python benchmarks/soak.py [--rounds 200000]

The exit status is 1 if either has grown.
"""

import argparse
import json
import random
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from process_tree import family, megabytes

from dmed_ros.results import load_result

ROBOTS, EVENT_ROUNDS, PARTS = 11, 250, 5
MOST_MEMORY_GROWTH, MOST_ERROR_GROWTH = 1.01, 1.2


def scenario(rounds: int) -> str:
    """It has no end, so the conductor's own record is of bounded size too."""
    choose, events = random.Random(1).sample, []
    for round_ in range(EVENT_ROUNDS, rounds, 2 * EVENT_ROUNDS):
        away = choose(range(1, ROBOTS + 1), 2)
        events += [{"round": round_, "leave": away}, {"round": round_ + EVENT_ROUNDS, "join": away}]
    network = {"topology": "geometric", "connectivity": 3, "dropout": 0.3}
    keys = {"robots": ROBOTS, "seed": 1, "sensors": {"noise": 1}, "estimator": {"rule": "tracking"}}
    return json.dumps({**keys, "network": network, "events": events})


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=200_000)
    rounds = parser.parse_args().rounds
    memory, log = [], []
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "soak.yaml"), Path(folder, "out")
        file.write_text(scenario(rounds))
        command = ["swarm", file, "--lockstep", "--processes", "1", "--out", out]
        swarm = subprocess.Popen(
            [sys.executable, "-m", "dmed_ros", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        for line in swarm.stderr:
            log.append(line)
            progress = re.search(r"round (\d+) ", line)
            if progress and int(progress[1]) >= rounds * (len(memory) + 1) / PARTS:
                memory.append([megabytes(member, "Rss") for member in family(swarm.pid)[1:]])
                if len(memory) == PARTS:
                    swarm.send_signal(signal.SIGINT)
        if swarm.wait():
            sys.exit("".join(log[-20:]))
        result = load_result(out)

    errors = [
        part.mean() for part in np.array_split(result.error["mean"][result.round <= rounds], PARTS)
    ]
    print("| Up to round | Conductor, MB | Robots, MB | Mean error |\n|---|---|---|---|")
    for part, ((conductor, robots), error) in enumerate(zip(memory, errors, strict=True), 1):
        print(f"| {rounds * part // PARTS:,} | {conductor:.1f} | {robots:.1f} | {error:.3f} |")
    flat = sum(memory[-1]) <= MOST_MEMORY_GROWTH * sum(memory[0])
    return not (flat and errors[-1] <= MOST_ERROR_GROWTH * errors[0])


if __name__ == "__main__":
    sys.exit(main())
