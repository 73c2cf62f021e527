"""Nodes with radios of their own. They are processes, since a radio keeps the wall's time."""

import pytest
from on_air import free_port, send_from
from std_msgs.msg import Float64

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.robot.estimator import DmedNode


def start(lab, name, value, environment=(), **parameters):
    lab.publish(f"/{name}/reading", Float64(data=float(value)))
    return lab.start("dmed_node", f"/{name}", environment=environment, **parameters)


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["events", "default"])
def test_a_robot_with_several_radios_joins_their_groups(lab, air, executor):
    udp = {"udp_port": free_port(), "udp_peers": "[localhost]"}
    chosen = {"DMED_ROS_EXECUTOR": executor}
    start(lab, "on_udp", 1, chosen, **udp)
    start(lab, "on_dds", 2, chosen, shared_topic="/air")
    start(lab, "between", 3, chosen, **udp, shared_topic="/air", serial_port=air.plug("between"))
    leaver = start(lab, "on_serial", 4, chosen, serial_port=air.plug("on_serial"))
    names = ["on_udp", "on_dds", "between", "on_serial"]
    lab.until(lambda: all(lab.settled(name) and lab.median(name) == 2.5 for name in names))

    details = lab.details("/between/dmed_node")
    for kind in ("udp", "serial"):
        assert min(int(details[f"{kind}.{way}_bytes"]) for way in ("sent", "received")) > 0
        assert float(details[f"{kind}.loss"]) < 0.5
    assert leaver.interrupt().wait() == 0
    lab.until(lambda: lab.settled("on_udp") and lab.median("on_udp") == 2)


@pytest.mark.slow
def test_diagnostics_tell_silence_from_a_radio_that_cannot_send(lab, air):
    port, node = free_port(), "/a/dmed_node"
    start(lab, "a", 1, udp_port=port, udp_peers="[127.0.0.1]", serial_port=lab.folder / "a")
    lab.told(node, "Nobody answers on UDP port", "Nothing can be sent or heard on serial port")
    assert "shared_topic" not in lab.verdict(node)
    send_from("127.0.0.1", port, b"junk")
    air.plug("a")
    lab.told(node, "Nobody answers on serial port")
    details = lab.details(node)
    assert (details["udp.junk"], details["dropped_packets"]) == ("1", "0")
    assert details["serial.last_error"] == "No such file or directory"


def test_a_node_frees_its_port_at_its_end(lab, air):
    path = air.plug("a")
    for _ in range(2):
        node = lab.add(DmedNode, "/a", serial_port=path)
        lab.until(lambda node=node: node.health().details["serial.sent_bytes"])
        lab.remove(node)


def test_lockstep_takes_no_radio(lab):
    with pytest.raises(SettingsError, match="lockstep"):
        lab.add(DmedNode, "/a", lockstep=True, serial_port="none")
