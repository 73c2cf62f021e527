"""The statuses of `dmed/report` (docs/nodes.md#the-report)."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from dmed_ros.consensus import Robot
from dmed_ros.consensus.rules.census.report import Report, State
from dmed_ros.nodes.robot.health import numbers, verdict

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


def report_statuses(robot: Robot, report: Report, rate: float) -> list[DiagnosticStatus]:
    members, low, high, spread, absent, is_signed = report
    space, quantile = robot.settings.of_rule.statistic()

    def seconds(rounds: Sequence[int]) -> str:
        return numbers([round(max(rounds) / rate, 3)] if rounds else ())

    group = {
        "voters": sum(bool(member.vote) for member in members),
        "low": numbers(low),
        "high": numbers(high),
        "spread": numbers(spread),
        "age_seconds": seconds([member.age_rounds for member in members if member.vote]),
        "median": numbers(space.shown(robot.estimate or ())),
        "settled": str(robot.settled).lower(),
        "quantile": quantile,
        "space": space.name,
        "channel": robot.channel,
        "signed": str(is_signed).lower(),
        "absent": " ".join(absent),
        "dropped_packets": robot.dropped_packets,
    }
    level = DiagnosticStatus.OK if robot.settled else DiagnosticStatus.WARN
    statuses = [_status("group", robot.name, level, verdict(robot), group)]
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
