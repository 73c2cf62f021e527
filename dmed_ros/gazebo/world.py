"""A scenario's robots as an SDF world, made from the files in config/gazebo."""

import copy
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dmed_ros.gazebo.routes import gazebo_topic, model_name
from dmed_ros.scenario import Scenario, shipped
from dmed_ros.scenario.gazebo_section import GROUND_PRESSURE, Fault, GazeboSection

_FAULTY_COLOR = "0.84 0.37 0 1"


def world_sdf(scenario: Scenario, section: GazeboSection) -> str:
    sdf = ElementTree.parse(shipped("gazebo", "world.sdf")).getroot()
    template = _find(ElementTree.parse(shipped("gazebo", "robot.sdf")).getroot(), "model")
    _set(sdf, "physics/real_time_factor", section.real_time_factor)
    for robot, (x, y, yaw) in zip(scenario.robots, section.poses(scenario.robots), strict=True):
        model, fault = copy.deepcopy(template), section.fault(robot)
        model.set("name", model_name(robot))
        _find(model, "pose").text = f"{x} {y} 0 0 0 {yaw}"
        _set(model, "plugin/topic", gazebo_topic(robot, "cmd_vel"))
        _set(model, "sensor/topic", gazebo_topic(robot, "air_pressure"))
        _set(model, "sensor/update_rate", scenario.rate)
        _set(model, "noise/mean", fault.pressure - GROUND_PRESSURE)
        _set(model, "noise/stddev", section.pressure_noise * (fault.pressure_stuck is None))
        imu = _find(model, "link/sensor[@type='imu']")
        _set(imu, "topic", gazebo_topic(robot, "imu"))
        _set(imu, "update_rate", scenario.rate)
        _set(imu, "pose", f"0 0 0 0 0 {fault.heading_offset}")
        if section.controller != "align":  # each sensor costs the simulator and the bridge time
            _find(model, "link").remove(imu)
        if fault != Fault():
            _set(model, "material/diffuse", _FAULTY_COLOR)
        _find(sdf, "world").append(model)
    ElementTree.indent(sdf)
    return ElementTree.tostring(sdf, encoding="unicode", xml_declaration=True) + "\n"


def _find(element: Element, path: str) -> Element:
    found = element.find(path)
    assert found is not None, f"the shipped SDF has no {path}"
    return found


def _set(element: Element, path: str, value: object) -> None:
    _find(element, f".//{path}").text = str(value)
