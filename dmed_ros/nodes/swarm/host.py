"""`swarm_host`: several of a scenario's robots, each a node of its own, in one process."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.parameter import Parameter

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.swarm.bundles import accept_bundles
from dmed_ros.nodes.swarm.deciding import asking_robots, serve_decide
from dmed_ros.nodes.swarm.large import bundle_outboxes, publish_digest, publish_readings
from dmed_ros.nodes.swarm.presence import switched_robots
from dmed_ros.nodes.swarm.scenario_node import ScenarioSettings, key_folder, shared_scenario
from dmed_ros.nodes.swarm.sim_sensor import SimSensor, sensor_parameters
from dmed_ros.nodes.toolkit.base import BaseNode, ros_value
from dmed_ros.nodes.toolkit.diagnostics import Reporter
from dmed_ros.scenario.keys import key_parameters
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import FLAG, parameter
from dmed_ros.signals import interrupted

_QUEUE = 10  # rounds of packets that wait while the host is busy


@dataclass(frozen=True)
class HostSettings(ScenarioSettings):
    robots: tuple[str, ...] = parameter((), ROBOTS, "The robots to run. Default: all.")
    estimators: bool = parameter(True, FLAG, "Run their `dmed_node`.")
    sensors: bool = parameter(True, FLAG, "Run their `sim_sensor`, unless the sensors are live.")
    lockstep: bool = parameter(False, FLAG, "Passed on to each `dmed_node`.")
    key_folder: str = key_folder()


class SwarmHost(BaseNode[HostSettings]):
    def __init__(self, name: str = "swarm_host", **options: Any) -> None:
        super().__init__(name, HostSettings, **options)
        settings = self.settings
        self._scenario = scenario = shared_scenario(settings.scenario)
        self._switched = switched_robots(scenario)
        robots, large = scenario.known(settings.robots) or scenario.robots, scenario.is_large
        simulated = settings.sensors and not scenario.sensors.topic
        estimators = {}
        for robot in robots:
            if interrupted():
                break
            if simulated and not large:
                start_topic = settings.start_topic and self.resolve_topic_name(settings.start_topic)
                parameters = sensor_parameters(settings.scenario, robot, start_topic)
                self._add(SimSensor, "sim_sensor", robot, parameters)
            if settings.estimators:
                parameters = scenario.ros_parameters(robot, lockstep=settings.lockstep)
                parameters |= key_parameters(scenario, robot, settings.key_folder)
                node_type = partial(DmedNode, own_timer=not large)
                estimators[robot] = self._add(node_type, "dmed_node", robot, parameters)
        for robot in asking_robots(scenario) & estimators.keys() if large else ():
            serve_decide(estimators[robot])
        if simulated and large:
            publish_readings(self, scenario, robots, settings.start_topic, estimators)
        if estimators and not settings.lockstep:
            inboxes = {node.radio.inbox: node.radio.on_packets for node in estimators.values()}
            accept_bundles(self, scenario, inboxes, _QUEUE)
        self._bundler = None
        if large and not settings.lockstep:
            self._bundler = bundle_outboxes(self, scenario, estimators.values())
            publish_digest(self, scenario, estimators)
        Reporter(self, list(estimators.values()))

    def close(self) -> None:
        if self._bundler:
            self._bundler.close()

    def _add(self, node_type: Any, executable: str, robot: str, given: Mapping[str, Any]) -> Any:
        scenario = self._scenario
        full = not scenario.is_large or robot in self._switched
        parameters = {
            **given,
            "use_sim_time": self.get_parameter("use_sim_time").value,
            "start_type_description_service": False,
        }
        guest = node_type(
            scenario.estimator.node_name(executable),
            host=self,
            context=self.context,
            namespace=self.resolve_topic_name(scenario.namespaces[robot], only_expand=True),
            use_global_arguments=False,  # they would give every guest the host's name
            enable_rosout=full,
            start_parameter_services=full,
            parameter_overrides=[Parameter(k, value=ros_value(v)) for k, v in parameters.items()],
        )
        self.guests.append(guest)
        return guest
