"""What a robot tells its own software: the median, whether to act on it, and decisions."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from std_msgs.msg import Bool, Float64MultiArray, UInt32

from dmed_ros.consensus.quantity import Answer, Quantity
from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.sensing.fields import has_header, usual_field
from dmed_ros.sensing.implied import may_imply
from dmed_ros.sensing.writing import MessageWriter

LATER_TOPICS = ("median", "median_vector", "settled_median", "median_stamped")  # by the type

_ONLY_THE_LATEST = QoSProfile(depth=1)  # an old one must not arrive late
_LOOKING_ROUNDS = 5  # between two looks for the subscribers of a topic that rarely has one
_PROMISED_SECONDS, _PROMISED_ROUNDS = 0.5, 3  # within the longer of which `settled` comes again


@lru_cache(maxsize=256)
def _serialized(message_type: Any, data: int) -> bytes:
    return serialize_message(message_type(data=data))


class Outputs:
    def __init__(self, node: BaseNode, settings: NodeSettings, is_lean: bool) -> None:
        """If it `is_lean`, `decision` is opened only with the first one."""
        self.published = 0  # estimates
        self.settled = False
        self._node = node
        self._decided, self._decision_topic = 0, settings.topic("decision")
        self._decisions: Any = None
        self._fields = settings.fields or ["data"]
        self._shown: Sequence[float] = ()  # on `median`
        self._table: tuple[int, bool] | None = None  # on `voters` and `outlier`
        self._table_is_read = False
        self._open_median(settings)
        self._open_settled(settings)
        self._settled_median_topic = settings.topic("settled_median")
        self._settled_median: wire.Outlet[Sequence[float]] | None = None
        if not may_imply(settings):
            self._open_settled_median()
        self._stamped: tuple[Any, MessageWriter] | None = None
        self.has_table = settings.of_rule.gossips
        if self.has_table:
            self._voters = node.create_publisher(UInt32, settings.topic("voters"), wire.LATCHED)
            self._outlier = node.create_publisher(Bool, settings.topic("outlier"), wire.LATCHED)
            if not is_lean:
                self._open_decisions()

    def _open_decisions(self) -> Any:
        topic = self._decision_topic
        self._decisions = self._node.create_publisher(Float64MultiArray, topic, wire.LATCHED)
        return self._decisions

    def _open_median(self, settings: NodeSettings) -> None:
        self.labels, topic = settings.labels, settings.topic("median")
        self._median = wire.values_publisher(self._node, topic, self.labels, wire.LATCHED)

    def _open_settled_median(self) -> wire.Outlet[Sequence[float]]:
        """Only once its type is known, since a process cannot have a topic with two types."""
        self._settled_median = wire.values_publisher(
            self._node, self._settled_median_topic, self.labels, _ONLY_THE_LATEST
        )
        return self._settled_median

    def _open_settled(self, settings: NodeSettings) -> None:
        qos = wire.latched_within(max(_PROMISED_SECONDS, _PROMISED_ROUNDS / settings.rate))
        self._settled = self._node.create_publisher(Bool, settings.topic("settled"), qos)

    def follow_rate(self, settings: NodeSettings) -> None:
        """A publisher's deadline cannot be changed."""
        self._node.destroy_publisher(self._settled)
        self._open_settled(settings)
        if self.published:
            self._settled.publish(_serialized(Bool, self.settled))

    def follow(self, settings: NodeSettings, type_name: str, sample: Any) -> None:
        """Fit the topics to the sensor's type, which may only now be known."""
        node, self._fields = self._node, settings.fields or [usual_field(type_name) or "data"]
        if settings.labels != self.labels:
            node.destroy_publisher(self._median.publisher)
            self._open_median(settings)
            if self._settled_median:
                node.destroy_publisher(self._settled_median.publisher)
                self._settled_median = None
        if self._settled_median is None:
            self._open_settled_median()
        if self._stamped:
            node.destroy_publisher(self._stamped[0])
            self._stamped = None
        if has_header(sample):
            space = settings.of_rule.statistic().space.name
            self._stamped = (
                node.create_publisher(type(sample), settings.topic("median_stamped"), wire.LATCHED),
                MessageWriter(sample, type_name, settings.fields, space),
            )

    def publish_decision(self, quantity: Quantity) -> None:
        """Once for each, also if the robot has started afresh and learns it again."""
        if (decision := quantity.decision) and decision.number > self._decided:
            self._decided, message = decision.number, wire.values_message(["number", *self._fields])
            message.data = [float(decision.number), *decision.value]
            (self._decisions or self._open_decisions()).publish(message)

    def publish(self, quantity: Quantity, answer: Answer, sensor: SensorInput) -> None:
        """After a round that has given an estimate. `settled` comes last, to vouch for the rest."""
        estimate, why_unsettled, tally = answer
        was_settled, self.settled = self.settled if self.published else None, not why_unsettled
        # A subscriber may see `median` before the `settled` that takes it back, hence the delay.
        if self.settled or not was_settled:
            self._shown = estimate
        self._median(self._shown)
        settled_median = self._settled_median or self._open_settled_median()
        if self.settled and settled_median.count_subscribers():
            settled_median(estimate)
        if tally:
            self._publish_table(tally.voters, tally.is_outlier)
        # With no vote left the last median stays, but it is no new measurement.
        if self._stamped and (tally is None or tally.voters):
            publisher, writer = self._stamped
            if message := writer.write(
                sensor.message, estimate, quantity.covariance(sensor.recent)
            ):
                message.header.frame_id = sensor.plain_frame_id or quantity.exchange.common_frame()
                message.header.stamp = self._node.get_clock().now().to_msg()
                publisher.publish(message)
        # With no subscriber, the latched message only has to stay true.
        if self.settled != was_settled or self._settled.get_subscription_count():
            self._settled.publish(_serialized(Bool, self.settled))
        self.published += 1

    def _publish_table(self, voters: int, is_outlier: bool) -> None:
        """With no subscriber, the latched messages only have to stay true."""
        if self.published % _LOOKING_ROUNDS == 0:
            self._table_is_read = any(
                x.get_subscription_count() for x in (self._voters, self._outlier)
            )
        if self._table_is_read or self._table != (voters, is_outlier):
            self._table = voters, is_outlier
            self._voters.publish(_serialized(UInt32, voters))
            self._outlier.publish(_serialized(Bool, is_outlier))

    def withdraw(self) -> None:
        """The topics are latched, and must not go on vouching for a robot that has stopped."""
        self.settled = False
        if self.published:
            self._settled.publish(_serialized(Bool, False))
            if self.has_table:
                self._publish_table(0, False)
