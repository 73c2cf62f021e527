"""Running a plan's processes without `ros2 launch`, so that none can outlive the run."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

import dmed_ros
from dmed_ros.bringup.plan import Process, installed_program
from dmed_ros.errors import MissingDependencyError, RunError
from dmed_ros.process_group import as_group
from dmed_ros.signals import interrupted, tie_to_parent

_GRACE_SECONDS = 10.0
_STDERR = 2


class Supervisor:
    """A context manager that starts the processes, and on leaving ends every one of them."""

    def __init__(self, plan: Sequence[Process], environment: Mapping[str, str]) -> None:
        self._plan = plan
        self._environment = dict(environment)
        self.running: list[tuple[Process, subprocess.Popen[bytes]]] = []

    def __enter__(self) -> "Supervisor":
        self._folder = Path(tempfile.mkdtemp(prefix="dmed-"))
        try:
            for process in self._plan:
                if not interrupted():
                    self._start(process)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def wait(self) -> None:
        """Return when the run has finished or is interrupted; raise RunError if a process dies."""
        while not interrupted() and not self.finished():
            time.sleep(0.05)

    def finished(self, spared: Collection[int] = ()) -> bool:
        """Raise RunError if a process has died, unless its id is `spared`."""
        for process, child in self.running:
            status = child.poll()
            if status is None or process.optional or child.pid in spared:
                continue
            if status == 0 and process.finishes:
                return True
            if not interrupted():  # a signal to the whole process tree reaches the children too
                raise RunError(process.describe_exit(child.pid, status))
        return False

    def stop(self) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        for _, child in self.running:
            child.terminate()
        for process, child in self.running:
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                print(f"warning: {process.label} did not stop, and was killed", file=sys.stderr)
                child.kill()
                child.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _start(self, process: Process) -> None:
        environment = {**self._environment, **process.environment}
        ours = process.package == "dmed_ros"
        if ours and (root := _import_root()):
            paths = [root, environment.get("PYTHONPATH", "")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        if process.command:
            command, more = as_group(process.label, process.command)
            environment |= more
        else:
            command = self._ros_command(process)
        try:
            child = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=_STDERR,  # stdout belongs to the result
                start_new_session=True,  # Ctrl-C reaches only us, and we pass it on once
                preexec_fn=partial(tie_to_parent, os.getpid(), holds_signals=ours),
            )
        except OSError as error:
            raise MissingDependencyError(f"cannot start {command[0]}: {error.strerror}") from None
        self.running.append((process, child))

    def _ros_command(self, process: Process) -> list[str]:
        file = process.write_parameters(self._folder)
        program = [installed_program(process.package, process.executable) or process.executable]
        if process.package == "dmed_ros":
            program = [sys.executable, "-m", "dmed_ros.executables", process.executable]
        namespace = "/" + process.namespace.lstrip("/")
        remappings = {"__node": process.name, "__ns": namespace, **process.remappings}
        names = [word for old, new in remappings.items() for word in ("-r", f"{old}:={new}")]
        return [*program, *process.arguments, "--ros-args", *names, "--params-file", str(file)]


def _import_root() -> str:
    """The checkout, if the package runs from one, which children might otherwise not find."""
    root = Path(dmed_ros.__file__).resolve().parents[1]
    return str(root) if (root / "package.xml").is_file() else ""
