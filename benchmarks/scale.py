"""Hundreds of real nodes: their rate, their memory and their start-up.

    python benchmarks/scale.py [arguments of dmed swarm]

The exit status is 1 if a target is missed.
"""

import json
import re
import subprocess
import sys
import time

from process_tree import cpu_seconds, family, megabytes

LEAST_RATE, MOST_MEGABYTES, MOST_START_SECONDS = 9.5, 1000, 30
ROBOTS = {"dmed": 500, "tracking": 500, "census": 200}


def run(rule: str) -> bool:
    command = [sys.executable, "-m", "dmed_ros", "swarm", "five_hundred", "--rounds", "400"]
    changes = ["--set", f"rule={rule}", "--set", f"robots={ROBOTS[rule]}"]
    began = time.monotonic()
    swarm = subprocess.Popen(
        [*command, "--json", *changes, *sys.argv[1:]],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    samples, log = [], []
    for line in swarm.stderr:
        log.append(line)
        if progress := re.search(r"round (\d+)/(\d+)", line):
            members = family(swarm.pid)
            memory = [sum(megabytes(member, kind) for member in members) for kind in ("Rss", "Pss")]
            samples.append((time.monotonic(), sum(map(cpu_seconds, members)), *memory))
            if int(progress[1]) > int(progress[2]) - 40:
                break
    out, rest = swarm.communicate()
    if swarm.returncode:
        sys.exit("".join(log) + rest)
    result = json.loads(out)
    times, cpu, resident, proportional = zip(*samples, strict=True)
    start, cores = times[0] - began, (cpu[-1] - cpu[2]) / (times[-1] - times[2])
    print(
        f"| {rule} | {len(result['estimates'])} | {result['achieved_rate']:.2f} | {cores:.2f} "
        f"| {max(resident):.0f} | {max(proportional):.0f} | {start:.1f} |",
        flush=True,
    )
    return (
        result["achieved_rate"] >= LEAST_RATE
        and max(resident) < MOST_MEGABYTES
        and start < MOST_START_SECONDS
    )


if __name__ == "__main__":
    print("| Rule | Robots | Slowest robot's rate | Cores busy | RSS, MB | PSS, MB | Start, s |")
    print("|---" * 7 + "|")
    met = [run(rule) for rule in ROBOTS]
    sys.exit(not all(met))
