"""A sensor driver and a controller. Neither imports dmed_ros: they only share its topics."""

import signal

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, String

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HOT_CELSIUS = 25.0
TIMEOUT_SECONDS = 1.0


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
    """Acts on each `settled_median`, stops when none comes, and tells the robots in earshot."""

    def __init__(self) -> None:
        super().__init__("fan")
        self._is_on = False
        self._others: dict[str, str] = {}
        self._switch = self.create_publisher(Bool, "fan_on", LATCHED)
        self.create_subscription(Float64, "settled_median", self._on_median, 1)
        self._watchdog = self.create_timer(TIMEOUT_SECONDS, lambda: self._set(is_on=False))
        self._news = self.create_publisher(String, "fan_news", 10)
        self.create_subscription(String, "dmed/heard/fan_news", self._on_news, 10)
        self.create_timer(0.5, self._announce)  # again and again, since the radio loses some

    def _on_median(self, message: Float64) -> None:
        self._watchdog.reset()
        self._set(is_on=message.data > HOT_CELSIUS)

    def _set(self, *, is_on: bool) -> None:
        self._is_on = is_on
        self._switch.publish(Bool(data=is_on))

    def _announce(self) -> None:
        state = "on" if self._is_on else "off"
        self._news.publish(String(data=f"{self.get_namespace()} {state}"))

    def _on_news(self, message: String) -> None:
        robot, _, state = message.data.partition(" ")
        if state != self._others.get(robot, "off"):
            self.get_logger().info(f"The fan of {robot} is {state}.")
        self._others[robot] = state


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
