"""Ending a robot's process and starting it again, whether launch or `running_swarm` started it."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from dmed_ros.errors import RunError, SettingsError
from dmed_ros.signals import tie_to_parent
from dmed_ros.testing.swarm import Swarm

ENDED_ON_PURPOSE: set[int] = set()  # process ids, by any probe of this test

_STARTING_SECONDS = 3.0  # for which launch may still be starting processes
_GRACE_SECONDS = 10.0


class Started(NamedTuple):
    """A process, and all that it takes to start it again."""

    pid: int
    command: Sequence[str]
    environment: dict[str, str]
    folder: Path

    def runs(self, namespace: str, node: str) -> bool:
        program = takewhile(lambda word: word != "--ros-args", self.command)
        is_named = f"__node:={node}" in self.command or node in (Path(x).name for x in program)
        return is_named and f"__ns:={namespace}" in self.command


class ProcessControl:
    """`node` is a node's name or its executable's, in the robot's namespace. Default: `dmed_node`.

    Only a process that the test's own has started is ever touched.
    """

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._ended: dict[tuple[str, str], Started] = {}
        self._restarted: list[subprocess.Popen[bytes]] = []

    def kill(self, *robots: str | int, node: str = "") -> None:
        """End these robots' processes as a power cut does, with no goodbye."""
        self._end(robots, node, signal.SIGKILL)

    def interrupt(self, *robots: str | int, node: str = "") -> None:
        """End them as Ctrl-C does."""
        self._end(robots, node, signal.SIGINT)

    def restart(self, *robots: str | int, node: str = "") -> None:
        """Start what `kill` or `interrupt` has ended: on these robots, or else on all.

        It then runs until the probe is closed.
        """
        node = node or self._estimator
        ended = [name for name, its_node in self._ended if its_node == node]
        names = self._swarm.known(robots) if robots else ended
        for name in names:
            if name not in ended:
                raise SettingsError(f"{name}: {node} was not ended; call kill or interrupt first")
        for name in dict.fromkeys(names):
            _, command, environment, folder = self._ended.pop((name, node))
            child = subprocess.Popen(
                command,
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=partial(tie_to_parent, os.getpid(), holds_signals=False),
            )
            self._restarted.append(child)
            if node == self._estimator:
                self._swarm.stopped.discard(name)

    @property
    def _estimator(self) -> str:
        return self._swarm.scenario.estimator.node_name("dmed_node")

    def _end(self, robots: Sequence[str | int], node: str, ending: signal.Signals) -> None:
        swarm, node = self._swarm, node or self._estimator
        found = {name: self._find(name, node) for name in swarm.known(robots)}
        for name, process in found.items():
            self._ended[name, node] = process
            ENDED_ON_PURPOSE.add(process.pid)
            os.kill(process.pid, ending)
            if node == self._estimator:
                swarm.stopped.add(name)
                swarm.stops[name] += 1
        for name, process in found.items():
            if not swarm.remote.wait(partial(_has_ended, process.pid)):
                seconds = swarm.remote.timeout
                raise RunError(f"{name}: {node} still runs {seconds:g} s after {ending.name}")

    def _find(self, robot: str, node: str) -> Started:
        if (robot, node) in self._ended:
            raise SettingsError(f"{robot}: {node} was ended already; call restart first")
        namespace, found = self._swarm.namespace_of(robot), list[Started]()

        def is_found() -> bool:
            found[:] = (each for each in _descendants() if each.runs(namespace, node))
            return bool(found)

        if not self._swarm.remote.wait(is_found, _STARTING_SECONDS):
            raise SettingsError(
                f"{robot}: this test has started no process for {namespace}/{node} alone. It needs "
                "Linux, and a process for each robot: see `processes`"
            )
        # With channels, several nodes have one executable.
        found = [each for each in found if f"__node:={node}" in each.command] or found
        wrappers = {parent for each in found for parent in _status(each.pid)[1:]}  # as `ros2 run`
        found = [each for each in found if str(each.pid) not in wrappers]
        if len(found) > 1:
            raise SettingsError(f"{robot}: {len(found)} processes run {node}; give a node's name")
        return found[0]

    def _end_restarted(self) -> None:
        """Raise RunError if one has ended of itself."""
        children, self._restarted = self._restarted, []
        failed = [each for each in children if each.poll() and each.pid not in ENDED_ON_PURPOSE]
        for child in children:
            child.send_signal(signal.SIGINT)
        for child in children:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(_GRACE_SECONDS)
            child.kill()
            child.wait()
        for child in failed:
            raise RunError(f"a restarted process ended with status {child.poll()}: {child.args!r}")


def _status(pid: int | str) -> list[str]:
    """Its state and its parent's id; nothing once it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()[:2]
    except OSError:
        return []


def _has_ended(pid: int) -> bool:
    return _status(pid)[:1] in ([], ["Z"])


def _descendants() -> Iterator[Started]:
    parents = {int(x.name): _status(x.name)[1:] for x in Path("/proc").glob("[0-9]*")}
    family = [os.getpid()]
    for member in family:
        family += [pid for pid, parent in parents.items() if parent == [str(member)]]
    for pid in family[1:]:
        with contextlib.suppress(OSError):
            command, variables = (
                os.fsdecode(Path(f"/proc/{pid}/{name}").read_bytes()).split("\0")[:-1]
                for name in ("cmdline", "environ")
            )
            environment = dict(each.partition("=")[::2] for each in variables)
            yield Started(pid, command, environment, Path(f"/proc/{pid}/cwd").readlink())
