"""The limit on a process's last CPU time."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's timers")


def guarded(status, then):
    code = (
        "import itertools, time; from dmed_ros.watchdog import exit_if_spinning;"
        f"print('said'); exit_if_spinning(1, {status}); {then}"
    )
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("status", [0, 2])
def test_a_spin_that_holds_the_gil_ends_with_the_given_status_and_loses_no_output(status):
    run = guarded(status, "sum(itertools.repeat(0))")
    assert (run.returncode, run.stdout, run.stderr) == (status, "said\n", "")


def test_a_process_that_only_waits_is_left_to_finish():
    run = guarded(3, "time.sleep(1.5); print('finished')")
    assert (run.returncode, run.stdout) == (0, "said\nfinished\n")
