"""A user's rule on real nodes, and what a node loads."""

import json
import os
import re
import sys

import pytest
from rules import write_package
from std_msgs.msg import Float64

from dmed_ros.errors import SettingsError

NOTEBOOK = """
from dataclasses import dataclass

from dmed_ros.consensus import Rule, RuleSettings, register_rule
from dmed_ros.settings import number, parameter
from dmed_ros.testing import running_swarm

@dataclass(frozen=True)
class LargestSettings(RuleSettings):
    margin: float = parameter(0.0, number(), "Added to the own reading.")

class Largest(Rule):
    settings_type = LargestSettings

    def step(self, links):
        own = [self.reading[0] + self.settings.margin] if self.reading else []
        self.estimate = [max(own + [link.packet.estimates[0] for link in links])]

register_rule("largest", Largest)
with running_swarm({"robots": 3, "estimator": {"rule": "largest", "margin": 0.5}}) as swarm:
    print(swarm.wait_for_agreement(3.5, tolerance=0, timeout=120)["robot_1"])
"""


def test_a_packages_rule_has_its_parameters_diagnostics_and_settled(lab, wmsr):
    lab.robots({"a": 1, "b": 2, "c": 3, "d": 4}, rule="wmsr", tolerance=1e-6)
    lab.until(lambda: lab.settled("a"))
    assert int(lab.details("/a/dmed_node")["agreed_rounds"]) >= 20
    assert lab.get_parameter("/a/dmed_node", "max_faulty") == 1
    for name, reason in {"max_faulty": "read-only", "gamma0": "no effect under rule: wmsr"}.items():
        with pytest.raises(SettingsError, match=reason):
            lab.set_parameter("/a/dmed_node", name, 2)
    lab.set_parameter("/a/dmed_node", "tolerance", 0.5)
    assert lab.get_parameter("/a/dmed_node", "tolerance") == 0.5
    lab.robots({"odd": 5}, rule="wmsr", max_faulty=2)
    lab.told("/a/dmed_node", "Other wmsr settings on odd: max_faulty must match")


def test_echo_shows_a_rules_packets_also_where_that_rule_is_missing(lab, wmsr):
    lab.robots({"a": 20.5}, rule="wmsr")
    without_site = {"PYTHONPATH": os.environ["PYTHONPATH"].partition(os.pathsep)[2]}
    text = lab.dmed("echo", "/air", "--count", 1, environment=without_site)
    rows = lab.dmed("echo", "/air", "--count", 1, "--json")
    lab.until(lambda: text.process.poll() is not None and rows.process.poll() is not None)
    assert "wmsr  estimate 20.5  hears nobody" in text.out
    row = json.loads(rows.out)
    assert [row[key] for key in ("estimates", "payload", "message")] == [[20.5], "00", 0]


@pytest.mark.slow
def test_a_rule_that_a_notebook_registers_reaches_the_nodes_that_it_starts(lab):
    pytest.importorskip("cloudpickle", "3")
    assert lab.run(sys.executable, "-c", NOTEBOOK).result() == 3.5


def test_a_running_node_has_loaded_no_simulator_and_no_rule_that_it_does_not_use(lab, site):
    write_package(site, "unused_rule", "", "unused = unused_rule:Missing")
    for name in "ab":
        lab.publish(f"/{name}/reading", Float64(data=1.0))
    verbose = {"PYTHONVERBOSE": "1"}  # Python then logs each module that it loads
    node = lab.start("dmed_node", "/a", shared_topic="/air", environment=verbose)
    lab.start("dmed_node", "/b", shared_topic="/air")
    lab.until(lambda: lab.details("/a/dmed_node")["neighbors"] == "1")
    lab.set_parameter("/a/dmed_node", "min_voters", 3)
    assert node.interrupt().wait() == 0
    loaded = set(re.findall(r"^import '(.*?)'", node.log, re.MULTILINE))
    assert "dmed_ros.nodes.robot.estimator" in loaded
    unwanted = ("scenario", "network", "results", "simulation", "nodes.swarm", "tables")
    prefixes = ("unused_rule", *(f"dmed_ros.{folder}" for folder in unwanted))
    assert [name for name in loaded if name.startswith(prefixes)] == []
