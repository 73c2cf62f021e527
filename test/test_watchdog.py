"""The limit on the time that a process takes to leave."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's timers")


def guarded(status, then):
    code = (
        "import ctypes, itertools, time; from dmed_ros.watchdog import exit_after;"
        f"print('said'); cancel = exit_after(1, {status}); {then}"
    )
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("status", "hang"),
    [(0, "sum(itertools.repeat(0))"), (2, "ctypes.PyDLL(None).pause()")],
    ids=["spinning", "waiting"],
)
def test_a_hang_that_holds_the_gil_ends_with_the_given_status_and_loses_no_output(status, hang):
    run = guarded(status, hang)
    assert (run.returncode, run.stdout, run.stderr) == (status, "said\n", "")


def test_a_process_that_cancels_the_limit_is_left_to_finish():
    run = guarded(3, "cancel(); time.sleep(1.5); print('finished')")
    assert (run.returncode, run.stdout) == (0, "said\nfinished\n")
