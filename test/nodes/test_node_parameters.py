"""Parameters as people give them: on the command line, in files, and while a node runs."""

import signal

import pytest
from std_msgs.msg import Float64

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.scenario import shipped

NODE = "/fleet/tb1/dmed_node"
EXECUTABLES = [
    "dmed_node", "lossy_relay", "sim_sensor", "swarm_monitor", "swarm_host", "swarm_conductor",
    "swarm_markers", "rendezvous",
]  # fmt: skip


def test_numbers_as_text_empty_lists_and_a_file_under_a_namespace(lab, tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text(f'{NODE}:\n  ros__parameters:\n    alpha0: "5e-06"\n    neighbors: []\n')
    lab.start("dmed_node", "/fleet/tb1", "--params-file", file, rule="dmed", gamma0=20, rate="5e1")
    found = [lab.get_parameter(NODE, name) for name in ("alpha0", "gamma0", "rate", "robot_name")]
    assert found == [5e-06, 20.0, 50.0, "fleet/tb1"]


def test_the_shipped_file_serves_any_namespace(lab):
    lab.start("dmed_node", "/fleet/tb1", "--params-file", shipped("robot.yaml"))
    assert lab.get_parameter(NODE, "rule") == "census"


@pytest.mark.sampled(5)
@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("dmed_node", {"rule": "dmed", "alpha0": 0}, "alpha0: expected a number, above 0"),
        ("dmed_node", {"rule": "trakcing"}, "did you mean 'tracking'"),
        ("dmed_node", {"neighbors": "[tb3-1]"}, "'tb3-1' is not a name that ROS allows"),
        ("dmed_node", {"rate": "[1"}, "ROS refused the arguments"),
        ("dmed_node", {"gamma0": 5}, "gamma0: only rule: dmed has that, and the default is census"),
        ("dmed_node", {"rule": "tracking", "min_voters": 4}, "min_voters: 4 needs rule: census"),
        ("dmed_node", {"min_neighbors": 3}, "under census, set min_voters"),
        ("dmed_node", {"rule": "tracking", "min_voter": 4}, "did you mean 'min_voters'"),
        ("dmed_node", {"sensor_field": "[x, y]"}, "quote them"),
        ("dmed_node", {"channel": "on"}, "quote them"),
        ("dmed_node", {"qos_overrides./settled_median.publisher.depth": 5}, "chooses the QoS"),
        ("dmed_node", {"qos_overrides./reading.subscription.depth": 5}, "chooses the QoS"),
        ("rendezvous", {"qos_overrides./cmd_vel.publisher.depth": 5}, "chooses the QoS"),
        ("lossy_relay", {"scenario": "nowhere.yaml"}, "nowhere.yaml"),
        ("sim_sensor", {"noise": -1}, "noise: expected a number, at least 0"),
    ],
)
def test_a_wrong_parameter_gives_one_message_and_status_2(lab, executable, parameters, words):
    node = lab.start(executable, **parameters)
    assert node.wait() == 2
    assert words in node.log.splitlines()[-1]


def test_a_bare_node_runs_census(lab):
    assert lab.add(DmedNode, "a").robot.settings.rule == "census"


@pytest.mark.parametrize(
    "name", ["roster-file", "RosterFile", "roster_fiel", "minvoters", "min_votes", "use_sim_tme"]
)
def test_a_near_miss_of_a_name_is_refused(lab, name):
    with pytest.raises(SettingsError, match=f"unknown parameter '{name}'; did you mean"):
        lab.add(DmedNode, "a", **{name: "x"})


def test_other_nodes_parameters_in_a_shared_file_are_not(lab):
    others = [
        "alpha1",
        "robot_frame",
        "sensor_timeout",
        "role",
        "qos_overrides./tf.publisher.depth",
    ]
    assert lab.add(DmedNode, "a", **dict.fromkeys(others, 1)).settings.rate == 10


def test_a_broken_condition_of_the_theorem_is_a_warning(lab):
    node = lab.start("dmed_node", "/a", rule="dmed", tau2=0.7, gamma_zero=3)
    lab.until(lambda: "0 < tau2 < tau1 < 1" in node.log and "did you mean 'gamma0'" in node.log)
    assert node.interrupt().wait() == 0


def test_a_parameter_set_while_running_is_applied_or_refused(lab):
    (node,) = lab.robots({"a": 1}, rule="dmed", rate=0.01)
    lab.set_parameter("/a/dmed_node", "rate", 50)
    lab.set_parameter("/a/dmed_node", "gamma0", "3e0")
    lab.until(lambda: len(lab.watch("/a/median", Float64)) > 10)
    assert node.robot.settings.gamma0 == 3
    for name, value, reason in [
        ("gamma0", -1.0, "above 0"),
        ("rule", "tracking", "read-only"),
        ("memory_readings", 5, "no effect under rule: dmed"),
    ]:
        with pytest.raises(SettingsError, match=reason):
            lab.set_parameter("/a/dmed_node", name, value)
    assert (node.robot.settings.gamma0, node.robot.settings.rule) == (3, "dmed")


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.long)]
)
def test_every_node_runs_alone_and_ends_cleanly(lab, ending):
    nodes = {name: lab.start(name, f"/{name}") for name in EXECUTABLES}
    for name in EXECUTABLES:
        assert lab.get_parameter(f"/{name}/{name}", "use_sim_time") is False
    assert {name: node.interrupt(ending).wait() for name, node in nodes.items()} == dict.fromkeys(
        nodes, 0
    )
