"""Isolation under each middleware, and beside ament's own tests."""

import json
import socket
import sys
from xml.etree import ElementTree

import pytest

from dmed_ros.bringup import isolation, zenoh
from dmed_ros.bringup.plan import PlanOptions, plan_swarm
from dmed_ros.errors import MissingDependencyError, RunError
from dmed_ros.scenario import load_scenario, shipped


def isolated(monkeypatch, middleware, environment):
    monkeypatch.setattr("rclpy.utilities.get_rmw_implementation_identifier", lambda: middleware)
    isolation.isolate(environment, 42)
    return environment


def test_cyclone_gets_loopback_once_and_room_for_100_processes(monkeypatch):
    own = {"CYCLONEDDS_URI": "file:///wifi.xml", "ROS_LOCALHOST_ONLY": "1"}
    found = isolated(monkeypatch, "rmw_cyclonedds_cpp", own)
    config = ElementTree.fromstring(f"<Domain>{found['CYCLONEDDS_URI']}</Domain>")
    assert {each.get("address") for each in config.findall(".//*[@address]")} == {"127.0.0.1"}
    assert len(config.findall(".//NetworkInterface")) == 1 and "ROS_LOCALHOST_ONLY" not in found
    assert int(config.findtext(".//MaxAutoParticipantIndex")) > 100
    assert "CYCLONEDDS_URI=" in isolation.export_line(42)


@pytest.mark.parametrize("name", ["ROS2_EASY_MODE", "ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS"])
def test_what_leads_to_other_machines_is_removed_also_where_the_swarm_is_joined(monkeypatch, name):
    monkeypatch.setenv(name, "127.0.0.2")
    assert name not in isolated(monkeypatch, "rmw_fastrtps_cpp", {name: "127.0.0.2"})
    assert f"{name}=" in isolation.export_line(42).split()


def settings_in(override):
    return {key: json.loads(value) for key, value in (x.split("=") for x in override.split(";"))}


def with_router(monkeypatch, folder, source):
    """An installation whose `rmw_zenohd` is this Python program."""
    program = folder / "lib/rmw_zenoh_cpp/rmw_zenohd"
    marker = folder / "share/ament_index/resource_index/packages/rmw_zenoh_cpp"
    for path in (program, marker):
        path.parent.mkdir(parents=True)
        path.write_text(f"#!{sys.executable}\n{source}")
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(folder))


def test_zenoh_gets_one_router_of_its_own_on_loopback(monkeypatch, tmp_path):
    source = f"""
import os, re, socket
override = os.environ["ZENOH_CONFIG_OVERRIDE"]
print(override, file=open({str(tmp_path / "starts")!r}, "a"), flush=True)
server = socket.create_server(("127.0.0.1", int(re.search(r"1:([0-9]+)", override)[1])))
server.accept(), server.accept()
"""
    with_router(monkeypatch, tmp_path, source)
    monkeypatch.setattr(
        "rclpy.utilities.get_rmw_implementation_identifier", lambda: "rmw_zenoh_cpp"
    )
    found = {"ZENOH_SESSION_CONFIG_URI": "fleet.json5", "ZENOH_CONFIG_OVERRIDE": 'mode="client"'}
    isolation.isolate(found, isolation.reserve_domain())
    zenoh.start_router_for(found)
    zenoh.start_router_for(found)
    (router,) = map(settings_in, (tmp_path / "starts").read_text().splitlines())
    session = settings_in(found["ZENOH_CONFIG_OVERRIDE"])
    assert "ZENOH_SESSION_CONFIG_URI" not in found and "mode" not in session
    (endpoint,) = session["connect/endpoints"]
    assert endpoint.startswith("tcp/127.0.0.1:") and router["listen/endpoints"] == [endpoint]
    assert (router["connect/endpoints"], session["listen/endpoints"]) == ([], ["tcp/127.0.0.1:0"])
    assert router["scouting/multicast/enabled"] is session["scouting/multicast/enabled"] is False


def test_a_zenoh_whose_router_is_missing_or_does_not_obey_is_refused(monkeypatch, tmp_path):
    found = {
        "RMW_IMPLEMENTATION": "rmw_zenoh_cpp",
        "ROS_DOMAIN_ID": str(isolation.reserve_domain()),
    }
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(MissingDependencyError, match="rmw_zenohd"):
        zenoh.start_router_for(found)
    with_router(monkeypatch, tmp_path, "")
    with pytest.raises(RunError, match="cannot be kept to this machine"):
        zenoh.start_router_for(found)


def test_rviz_is_needed_only_where_it_is_asked_for(monkeypatch, tmp_path):
    for name in ("PATH", "AMENT_PREFIX_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    scenario = load_scenario({"robots": 2})
    assert "rviz2" not in shipped().with_name("package.xml").read_text()
    assert plan_swarm(scenario, PlanOptions())
    with pytest.raises(MissingDependencyError, match="needs the package rviz2"):
        plan_swarm(scenario, PlanOptions(rviz=True))


def test_a_domain_that_ament_has_reserved_is_not_taken(monkeypatch):
    """ament's `domain_coordinator` binds the TCP port 32768 plus the domain."""
    monkeypatch.setattr(isolation, "_DOMAINS", [215])
    with socket.socket() as reservation:
        reservation.bind(("127.0.0.1", 32768 + 215))
        with pytest.raises(RunError, match="in use"):
            isolation.reserve_domain()
