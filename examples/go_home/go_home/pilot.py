"""The controller. It does not import dmed_ros: they only share the topic `decision`."""

import signal

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray, String

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LOW = 0.3  # as `decide_below`


class Pilot(Node):
    """Publishes each new `goal`."""

    def __init__(self) -> None:
        super().__init__("pilot")
        self.goal, self._goals = "work", self.create_publisher(String, "goal", LATCHED)
        self.listen()

    def listen(self) -> None:
        self.create_subscription(Float64MultiArray, "decision", self.on_decision, LATCHED)

    def on_decision(self, message: Float64MultiArray) -> None:
        _number, charge = message.data  # the same on every robot, bit for bit
        self.go("home" if charge < LOW else "work")

    def go(self, goal: str) -> None:
        if goal != self.goal:  # a dmed_node that restarts tells the last decision again
            self.goal = goal
            self._goals.publish(String(data=goal))
            self.get_logger().info(f"Going to {'the dock' if goal == 'home' else goal}.")


def main(node_type: type[Node] = Pilot) -> None:
    received: list[int] = []  # noted and then polled, so that Ctrl-C never tears a callback
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _: received.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = node_type()
    while not received:
        rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_node()
    rclpy.shutdown()
