"""The topic `dmed/report` (docs/nodes.md#the-report)."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from dmed_ros.consensus.peer import Peer
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rules.census.report import Report, State
from dmed_ros.consensus.rules.census.tallying import Tally
from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.listening.view import verdict_on_keys
from dmed_ros.nodes.robot.health import numbers, verdict
from dmed_ros.nodes.toolkit.base import BaseNode

_LEVELS = {
    State.VOTES: DiagnosticStatus.OK,
    State.OVERDUE: DiagnosticStatus.OK,
    State.OUTLIER: DiagnosticStatus.WARN,
    State.NO_READING: DiagnosticStatus.STALE,
    State.LOST: DiagnosticStatus.STALE,
    State.NOT_HEARD: DiagnosticStatus.STALE,
    State.OUTDATED: DiagnosticStatus.STALE,
    State.SETTLED: DiagnosticStatus.OK,
    State.UNSETTLED: DiagnosticStatus.WARN,
    State.TWO_FACED: DiagnosticStatus.ERROR,
}


class ReportOutput:
    def __init__(self, node: BaseNode, settings: RobotSettings, name: str) -> None:
        """`name` is the quantity's."""
        self._node = node
        self._about = {
            "channel": settings.channel,
            "quantity": name,
            "quantities": " ".join(node.settings.quantities),
            "key_field": settings.key_field,
            "frame": settings.frame,
        }
        self._publisher = node.create_publisher(DiagnosticArray, settings.topic("dmed/report"), 1)
        self._reported: Sequence[str] | None = None  # the outliers, while someone listens

    def is_outdated(self, tally: Tally) -> bool:
        return self._reported is not None and self._reported != tally.outliers

    def publish(self, peer: Peer, quantity: Quantity) -> None:
        """Only while someone listens: in all, the group's reports grow with its size squared."""
        self._reported = None
        if not self._publisher.get_subscription_count():
            return
        if (report := quantity.exchange.report()) and (tally := quantity.exchange.tally()):
            self._reported = tally.outliers
            message = DiagnosticArray(status=_statuses(peer, quantity, report, self._about))
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)


def _statuses(
    peer: Peer, robot: Quantity, report: Report, about: Mapping[str, str]
) -> list[DiagnosticStatus]:
    number, decided = robot.decision or (0, ())
    members, low, high, spread, absent, is_signed = report
    space, quantile = robot.settings.of_rule.statistic()
    is_settled, words = robot.settled, verdict(robot)
    if about["key_field"]:
        why = robot.exchange.why_unsettled()
        count = sum(member.state is State.SETTLED for member in members)
        is_settled, words = count > 0, verdict_on_keys(why, count, len(members))

    def seconds(rounds: Sequence[int]) -> str:
        return numbers([round(max(rounds) * robot.rule.round_seconds, 3)] if rounds else ())

    group = {
        "voters": sum(bool(member.vote) for member in members),
        "low": numbers(low),
        "high": numbers(high),
        "spread": numbers(spread),
        "age_seconds": seconds([member.age_rounds for member in members if member.vote]),
        "median": numbers(space.shown(robot.estimate or ())),
        "settled": str(is_settled).lower(),
        "quantile": quantile,
        "space": space.name,
        **about,
        "signed": str(is_signed).lower(),
        "absent": " ".join(absent),
        "dropped_packets": peer.dropped_packets,
        "decision": number,
        "decision_value": numbers(decided),
    }
    level = DiagnosticStatus.OK if is_settled else DiagnosticStatus.WARN
    statuses = [_status("group", robot.name, level, words, group)]
    for name, state, vote, age_rounds, more in members:
        values = {"value": numbers(vote), "age_seconds": seconds([age_rounds]), **more}
        statuses.append(_status(name, name, _LEVELS[state], state.value, values))
    return statuses


def _status(
    name: str, source: str, level: bytes, message: str, values: Mapping[str, object]
) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        level=level, name=name, hardware_id=source, message=message, values=pairs
    )
