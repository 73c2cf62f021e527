"""Entry points of the ROS nodes. They hold signals first, and only then load ROS and NumPy."""

import importlib
import os
import sys
from collections.abc import Callable

from dmed_ros.errors import DmedError, MissingDependencyError
from dmed_ros.signals import LAUNCHER_VARIABLE, end_with, exit_if_interrupted, hold_signals


def require_ros() -> None:
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        raise MissingDependencyError(
            f"this needs ROS 2 ({error}). Source its setup.bash or, where there is none, run "
            "`pip install '.[ros]'` in the checkout. `dmed simulate` works without ROS."
        ) from None


def _executable(name: str, module: str, node_class: str) -> Callable[[], int]:
    def main() -> int:
        hold_signals()
        if launcher := os.environ.get(LAUNCHER_VARIABLE):
            end_with(int(launcher))  # on SIGTERM, `ros2 launch` leaves its processes behind
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a node's arrays are tiny
        try:
            with exit_if_interrupted():  # dozens of processes that load at once are slow to finish
                require_ros()
                from dmed_ros.nodes.toolkit.handover import take_over
                from dmed_ros.nodes.toolkit.process import run_node

                take_over()
                make_node = getattr(importlib.import_module(f"dmed_ros.{module}"), node_class)
            run_node(make_node)
        except DmedError as error:
            print(f"{name}: error: {error}", file=sys.stderr)
            return error.exit_status
        return 0

    return main


dmed_node = _executable("dmed_node", "nodes.robot.estimator", "DmedNode")
managed_dmed_node = _executable("managed_dmed_node", "nodes.robot.managed", "ManagedDmedNode")
lossy_relay = _executable("lossy_relay", "nodes.swarm.relay", "LossyRelay")
sim_sensor = _executable("sim_sensor", "nodes.swarm.sim_sensor", "SimSensor")
swarm_monitor = _executable("swarm_monitor", "nodes.swarm.monitor", "SwarmMonitor")
swarm_host = _executable("swarm_host", "nodes.swarm.host", "SwarmHost")
swarm_conductor = _executable("swarm_conductor", "nodes.swarm.conductor", "SwarmConductor")
swarm_markers = _executable("swarm_markers", "nodes.swarm.markers", "SwarmMarkers")
rendezvous = _executable("rendezvous", "nodes.rendezvous.node", "Rendezvous")
align = _executable("align", "nodes.align.node", "Align")
gazebo_bridge = _executable("gazebo_bridge", "gazebo.bridge", "GazeboBridge")

if __name__ == "__main__":  # how `dmed swarm` starts them, wherever the scripts were installed
    sys.exit(globals()[sys.argv.pop(1)]())
