"""However a `dmed swarm` ends, it says so and leaves nothing behind."""

import json
import os
import re
import shlex
import shutil
import signal

import pytest
from lab import ROOT

SMALL = ("--set", "robots=3", "--set", "network.topology=line", "--rounds", 10**5)


def running(lab, *arguments):
    swarm = lab.dmed("swarm", *SMALL, "--json", *arguments)
    lab.until(lambda: "round 1/" in swarm.log)
    return swarm


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_even_twice_ends_it_with_the_result_so_far(lab, ending):
    swarm = running(lab)
    assert swarm.interrupt(ending).interrupt(ending).result()["rounds"] >= 1
    assert not swarm.family()


@pytest.mark.slow
@pytest.mark.parametrize("runs", [3, pytest.param(20, marks=pytest.mark.long)])
def test_ctrl_c_at_any_stage_of_the_start_leaves_nothing(lab, runs):
    for run in range(runs):
        swarm = lab.dmed("swarm", *SMALL)
        stages = [
            lambda swarm=swarm: "export" in swarm.log,
            lambda swarm=swarm: len(swarm.family()) >= 7,
            lambda swarm=swarm: "round 1/" in swarm.log,
        ]
        lab.until(stages[run % 3])
        # A process that is killed would leave Fast DDS's files behind, so it must have none.
        assert [file for file in swarm.shared_memory() if "fast" in file] == []
        assert swarm.interrupt().wait() == 0
        assert "killed" not in swarm.log
        assert "Fatal" not in swarm.log
        assert not swarm.family()


@pytest.mark.slow
def test_a_process_that_dies_is_named_and_fails_the_run(lab):
    swarm = running(lab, "--out", lab.folder / "out")
    (victim,) = swarm.family("__ns:=/robot_2")
    os.kill(victim, signal.SIGKILL)
    assert swarm.wait() == 1
    assert (
        f"robot_2/dmed_node (pid {victim}) ended before the run did: killed by SIGKILL" in swarm.log
    )
    assert (lab.folder / "out" / "result.json").exists()
    assert not swarm.family()


def test_killing_the_command_leaves_no_orphan(lab):
    swarm = running(lab)
    assert len(swarm.family()) == 7
    swarm.process.kill()
    lab.until(lambda: not swarm.family())


@pytest.mark.slow
def test_two_runs_at_once_do_not_hear_each_other_and_the_export_line_joins_one(lab):
    swarms = [
        running(lab, "--set", f"sensors={{values: {[value] * 3}}}", "--processes", 1)
        for value in (1, 1000)
    ]
    line = re.search(r"^export (.*)", swarms[1].log, re.MULTILINE)[1]
    joined = dict(word.split("=", 1) for word in shlex.split(line))
    echo = lab.dmed("echo", "/robot_2/dmed/inbox", "--json", "--count", 20, environment=joined)
    assert echo.wait() == 0
    assert {json.loads(row)["estimates"][0] for row in echo.out.splitlines()} == {1000}
    assert lab.node.count_publishers("/robot_1/median") == 0
    ends = [set(swarm.interrupt().result()["estimates"].values()) for swarm in swarms]
    assert ends == [{1}, {1000}]


@pytest.mark.long
def test_a_scenario_in_a_folder_whose_name_is_not_ascii(lab):
    folder = shutil.copytree(ROOT / "test/faults/file_per_robot", lab.folder / "実験（１）🤖")
    swarm = lab.dmed("swarm", folder / "scenario.yaml", "--json", "--rounds", 30)
    assert swarm.result()["true_median"] == [21, 21]


@pytest.mark.long
def test_two_commands_with_only_make_one_swarm(lab):
    scenario = lab.scenario(
        robots=5, rate=40, network={"topology": "line"}, estimator={"rule": "tracking"}
    )
    domain = ("--domain", lab.node.context.get_domain_id(), "--processes", 1)
    parts = [
        lab.dmed("swarm", scenario, "--json", *domain, "--only", *names)
        for names in ([1, 2], [3, 4, 5])
    ]
    lab.agree([f"robot_{n}" for n in range(1, 6)], 3, 0.05)
    assert not lab.node.count_publishers("/robot_1/dmed/inbox")
    assert list(parts[0].interrupt().result()["estimates"]) == ["robot_1", "robot_2"]


@pytest.mark.long
@pytest.mark.alone
def test_ctrl_c_ends_many_processes_that_are_still_loading(lab):
    swarm = lab.dmed("swarm", "--set", "robots=45", "--processes", 45)
    lab.until(lambda: len(swarm.family("dmed_node")) >= 40)
    assert swarm.interrupt().wait() == 0
    assert "killed" not in swarm.log
    assert not swarm.family()


@pytest.mark.long
@pytest.mark.alone
@pytest.mark.parametrize("relay_first", [True, False])
def test_45_processes_find_each_other_in_any_order(lab, relay_first):
    scenario = lab.scenario(robots=45, network={"topology": "star"}, estimator={"rule": "tracking"})
    names = [f"robot_{n}" for n in range(1, 46)]
    if relay_first:
        domain = lab.node.context.get_domain_id()
        swarm = lab.dmed("swarm", scenario, "--processes", 45, "--domain", domain)
    else:
        for name in names:
            lab.start(
                "swarm_host", "/", "-r", f"__node:=host_{name}", scenario=scenario, robots=name
            )
        lab.until(lambda: all(lab.node.count_publishers(f"/{n}/median") for n in names), 120)
        swarm = lab.start("lossy_relay", scenario=scenario)
    lab.agree(names, 23, 0.5, timeout=180)
    assert swarm.interrupt().wait() == 0
    assert "killed" not in swarm.log


@pytest.mark.slow
@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "network.dropuot=0.1"], "did you mean 'dropout'"),
        (["--set", "robots=[tb3-1]"], "'tb3-1' is not a name that ROS allows"),
        (["--set", "robots=2001", "--set", "network.topology=ring"], "the limit is 2,000"),
        (["--only", "robot_99"], "there is no robot 'robot_99'"),
        (["--processes", "0"], "processes: expected a whole number from 1"),
        (["--domain", "500"], "--domain: expected a whole number from 0 to 232"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(lab, arguments, words):
    swarm = lab.dmed("swarm", *arguments)
    assert swarm.wait() == 2
    (message,) = swarm.log.splitlines()
    assert words in message
