"""A program's own children end with it, as the window of Gazebo Jetty has to."""

import os
import signal

import pytest

from dmed_ros.process_group import as_group


def start(lab, script):
    command, environment = as_group("shell", ["sh", "-c", f"{script}; echo ready; wait", "parent"])
    run = lab.run(*command, environment=environment)
    lab.until(lambda: "ready" in run.out)
    return run


@pytest.mark.parametrize("script", ["sleep 999 & true", "trap '' TERM; sleep 999 & true"])
def test_a_signal_ends_a_grandchild_too(lab, script):
    run = start(lab, script)
    run.process.terminate()
    assert run.wait() == 0
    lab.until(lambda: not run.family())


def test_a_program_that_is_killed_takes_its_children_along_and_says_how_it_ended(lab):
    run = start(lab, "sleep 999 & echo $$")
    os.kill(int(run.out.split()[0]), signal.SIGKILL)
    assert run.wait() == -signal.SIGKILL
    lab.until(lambda: not run.family())


def test_its_status_is_the_programs(lab):
    command, environment = as_group("shell", ["sh", "-c", "exit 3"])
    assert lab.run(*command, environment=environment).wait() == 3
