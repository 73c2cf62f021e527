"""Runs a program that starts others, as `gz` does, and ends them all together.

Launch signals only its own child, and a process that is killed signals nobody.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import partial

from dmed_ros.signals import LAUNCHER_VARIABLE, end_with, hold_signals, interrupted, tie_to_parent

_COMMAND_VARIABLE = "DMED_ROS_COMMAND"  # so that only the program itself shows it in `ps`
_GRACE_SECONDS = 4.0
_POLL_SECONDS = 0.05


def as_group(label: str, command: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The command and the further environment that run `command` in this way."""
    return [sys.executable, "-m", __name__], {_COMMAND_VARIABLE: json.dumps([label, *command])}


def main() -> int:
    """End as the program did, or with status 0 when told to stop."""
    hold_signals()
    if launcher := os.environ.get(LAUNCHER_VARIABLE):
        end_with(int(launcher))
    label, *command = json.loads(os.environ.pop(_COMMAND_VARIABLE))
    try:
        tie = partial(tie_to_parent, os.getpid(), holds_signals=False)
        program = subprocess.Popen(command, start_new_session=True, preexec_fn=tie)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 127
    while program.poll() is None and not interrupted():
        time.sleep(_POLL_SECONDS)
    status = program.returncode or 0
    if status:  # only this process knows the program's id
        print(f"{label} (pid {program.pid}) ended before the run did", file=sys.stderr, flush=True)
    _end_group(program)
    if status < 0:
        with contextlib.suppress(OSError):  # SIGKILL has no handler to put back
            signal.signal(-status, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-status])
        signal.raise_signal(-status)
    return status


def _end_group(leader: "subprocess.Popen[bytes]") -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    with contextlib.suppress(ProcessLookupError):  # which says that all have ended
        os.killpg(leader.pid, signal.SIGTERM)
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            leader.poll()
            os.killpg(leader.pid, 0)
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()


if __name__ == "__main__":
    sys.exit(main())
