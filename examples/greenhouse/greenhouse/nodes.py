"""A sensor driver and a controller. Neither imports dmed_ros: they only share its topics."""

import signal

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HOT_CELSIUS = 25.0


class Thermometer(Node):
    """Stands in for a driver: it publishes its `celsius` parameter, best effort."""

    def __init__(self) -> None:
        super().__init__("thermometer")
        self.declare_parameter("celsius", 21.0)
        self._readings = self.create_publisher(Temperature, "temperature", qos_profile_sensor_data)
        self.create_timer(1 / self.declare_parameter("rate", 1.0).value, self._measure)

    def _measure(self) -> None:
        self._readings.publish(Temperature(temperature=self.get_parameter("celsius").value))


class Fan(Node):
    """Acts on `median`, but only while it is `settled`."""

    def __init__(self) -> None:
        super().__init__("fan")
        self._settled = False
        self._switch = self.create_publisher(Bool, "fan_on", LATCHED)
        self.create_subscription(Bool, "settled", self._on_settled, LATCHED)
        self.create_subscription(Float64, "median", self._on_median, LATCHED)

    def _on_settled(self, message: Bool) -> None:
        self._settled = message.data

    def _on_median(self, message: Float64) -> None:
        if self._settled:
            self._switch.publish(Bool(data=message.data > HOT_CELSIUS))


def _run(node_type: type[Node]) -> None:
    received: list[int] = []  # noted and then polled, so that Ctrl-C never tears a callback
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _: received.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = node_type()
    while not received:
        rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_node()
    rclpy.shutdown()


def thermometer() -> None:
    _run(Thermometer)


def fan() -> None:
    _run(Fan)
