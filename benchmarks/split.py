"""Decisions of nine robots on UDP multicast, with 30% loss, through a split and its healing.

    sudo python benchmarks/split.py

Needs iproute2 and nftables. Each robot is a network namespace with a ROS domain of its own. Robot n
reads n. The exit status is 1 if a stage does not end as it should, if the smaller part decides or
stays settled, or if a number ever has two values.
"""

import contextlib
import json
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from frames import CHECKOUT, ENDING_SECONDS, clean_up_on_signals, environment_of, running
from namespaces import LOSS, OWN_SHARED_MEMORY, ip, network, nft, on
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.nodes.toolkit.wire import LATCHED

HOSTS, LARGER, SMALLER = range(1, 10), range(1, 6), range(6, 10)
PATIENCE_SECONDS, APART_SECONDS, FRESH_SECONDS = 90, 30, 0.5


def run_host(host: int, folder: Path) -> None:
    """A sensor, a controller and the node. Files are its link to the benchmark."""
    remote, log = Remote(f"/tb{host}"), (folder / f"{host}.log").open("a", buffering=1)
    node, wish = remote.node, folder / f"{host}.decide"

    def note(kind: str, value: object) -> None:
        print(json.dumps([time.monotonic(), kind, value]), file=log)

    sensor = node.create_publisher(Float64, "reading", 10)
    node.create_timer(1, lambda: sensor.publish(Float64(data=float(host))))
    node.create_subscription(Float64, "settled_median", lambda x: note("settled", x.data), 10)
    node.create_subscription(
        Float64MultiArray, "decision", lambda x: note("decision", list(x.data)), LATCHED
    )
    command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
    clean_up_on_signals()
    with running([*command, "-r", f"__ns:=/tb{host}", "-p", "udp_port:=7500"], ENDING_SECONDS):
        while remote.wait(wish.exists, float("inf")):
            wish.unlink()
            note("answer", remote.call(Trigger, "dmed/decide", Trigger.Request()).success)


class Fleet:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def notes(self, host: int, kind: str, since: float = 0) -> list:
        lines = (self._folder / f"{host}.log").read_text().split("\n")[:-1]
        return [x for at, what, x in map(json.loads, lines) if what == kind and at >= since]

    def is_on(self, median: float | None, hosts: Sequence[int]) -> bool:
        """None: not settled."""
        since, expected = time.monotonic() - FRESH_SECONDS, [median] * (median is not None)
        return all(self.notes(host, "settled", since)[-1:] == expected for host in hosts)

    def ask(self, host: int) -> bool:
        since = time.monotonic()
        (self._folder / f"{host}.decide").touch()
        self.wait("an answer", lambda: self.notes(host, "answer", since))
        return self.notes(host, "answer", since)[0]

    def decide(self, asked: int, decision: list[float], hosts: Sequence[int]) -> None:
        """A robot refuses while it is not settled, which loss can cause for a moment."""
        began = time.monotonic()
        self.wait(f"robot {asked} to agree", lambda: self.ask(asked))
        self.stage(f"{len(hosts)} hold {decision}", lambda: self.holds(decision, hosts), began)

    def holds(self, decision: list[float], hosts: Sequence[int]) -> bool:
        return all(self.notes(host, "decision")[-1:] == [decision] for host in hosts)

    def wait(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                sys.exit(f"{(self._folder / 'output').read_text()}\nwaited in vain for: {what}")
            time.sleep(0.1)

    def stage(self, what: str, condition: Callable[[], object], began: float) -> None:
        self.wait(what, condition)
        print(f"| {what} | {time.monotonic() - began:.1f} |", flush=True)


def play(fleet: Fleet) -> bool:
    print("| Until | s |\n|---|---|")
    fleet.stage("Start: all are settled on 5", lambda: fleet.is_on(5, HOSTS), time.monotonic())
    fleet.decide(9, [1, 5], HOSTS)

    ip("switch", "link add apart up type bridge mcast_snooping 0")
    for host in SMALLER:
        ip("switch", f"link set port{host} master apart")
    began = time.monotonic()
    fleet.ask(9)  # while it may still be settled
    fleet.stage("Split: 4 are not settled", lambda: fleet.is_on(None, SMALLER), began)
    stopped = time.monotonic()
    fleet.stage("Split: 5 are settled on 3", lambda: fleet.is_on(3, LARGER), began)
    fleet.decide(1, [2, 3], LARGER)
    time.sleep(APART_SECONDS)
    has_acted = fleet.ask(9) or any(fleet.notes(host, "settled", stopped) for host in SMALLER)
    has_kept = fleet.holds([1, 5], SMALLER)

    for host in SMALLER:
        ip("switch", f"link set port{host} master air")
    began = time.monotonic()
    fleet.stage("Healed: 9 hold [2, 3]", lambda: fleet.holds([2, 3], HOSTS), began)
    fleet.stage("Healed: all are settled on 5", lambda: fleet.is_on(5, HOSTS), began)
    fleet.decide(7, [3, 5], HOSTS)

    seen = sorted({tuple(each) for host in HOSTS for each in fleet.notes(host, "decision")})
    print(f"\nDecisions seen: {seen}. The smaller part acted: {has_acted or not has_kept}.")
    return has_kept and not has_acted and seen == [(1, 5), (2, 3), (3, 5)]


def main() -> int:
    clean_up_on_signals()
    with contextlib.ExitStack() as undo:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory()))
        undo.enter_context(network(HOSTS))
        output = undo.enter_context((folder / "output").open("w"))
        for host in HOSTS:
            nft(host, LOSS)
            (folder / f"{host}.log").touch()
            command = on(host, *OWN_SHARED_MEMORY, sys.executable, Path(__file__).resolve())
            options = {"cwd": CHECKOUT, "env": environment_of(host, is_apart=True)}
            options |= {"stdout": output, "stderr": output}
            undo.enter_context(
                running([*command, "--host", str(host), str(folder)], 2 * ENDING_SECONDS, **options)
            )
        return not play(Fleet(folder))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--host"]:
        run_host(int(sys.argv[2]), Path(sys.argv[3]))
    sys.exit(__doc__ if sys.argv[1:] else main())
