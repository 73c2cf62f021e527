"""Isolation under each middleware, and beside ament's own tests."""

import socket
from xml.etree import ElementTree

import pytest

from dmed_ros.bringup import isolation
from dmed_ros.errors import MissingDependencyError, RunError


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


def test_zenoh_as_the_only_middleware_is_refused(monkeypatch, lab):
    with pytest.raises(MissingDependencyError, match="rmw_zenoh cannot be kept to this machine"):
        isolated(monkeypatch, "rmw_zenoh_cpp", {})
    chosen = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "AMENT_PREFIX_PATH": str(lab.folder)}
    swarm = lab.dmed("swarm", environment=chosen)
    assert swarm.wait() == 1
    (message,) = swarm.log.splitlines()
    assert "set RMW_IMPLEMENTATION to rmw_fastrtps_cpp" in message


def test_zenoh_gives_way_to_a_dds_that_is_installed(lab):
    from rclpy.utilities import get_rmw_implementation_identifier

    own = get_rmw_implementation_identifier()
    marker = lab.folder / "share/ament_index/resource_index/rmw_typesupport" / own
    marker.parent.mkdir(parents=True)
    marker.touch()
    chosen = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "AMENT_PREFIX_PATH": str(lab.folder)}
    swarm = lab.dmed("swarm", "{robots: 2, rounds: 5}", "--json", environment=chosen)
    assert swarm.result()["rounds"] == 5
    assert f"This run uses {own}" in swarm.log


def test_a_domain_that_ament_has_reserved_is_not_taken(monkeypatch):
    """ament's `domain_coordinator` binds the TCP port 32768 plus the domain."""
    monkeypatch.setattr(isolation, "_DOMAINS", [215])
    with socket.socket() as reservation:
        reservation.bind(("127.0.0.1", 32768 + 215))
        with pytest.raises(RunError, match="in use"):
            isolation.reserve_domain()
