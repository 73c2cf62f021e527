"""What a census robot has found wrong, as sentences for diagnostics."""

from collections.abc import Sequence

from dmed_ros.consensus.frame_ids import frame_problems
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.spaces.line import Floats, Space
from dmed_ros.errors import some
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.limits import MAX_VOTES


def spelled(point: Sequence[float]) -> str:
    return " ".join(f"{value:.7g}" for value in point)


def problems(
    gossip: Gossip, table: Table, absence: Absence, space: Space, median: Floats | None
) -> dict[str, str]:
    """`median` is given if the own vote is an outlier."""
    found = _frame_problems(gossip, table, absence) if len(table.frames) > 1 else {}
    if median is not None:
        points = table.votes["values"][table.own], median
        own, common = (spelled(space.shown(point.tolist())) for point in points)
        found["outlier"] = (
            f"This robot's sensor is an outlier: it reads {own}, and the median is {common}."
        )
    return found


def gossip_problems(gossip: Gossip, absence: Absence) -> dict[str, str]:
    found = {}
    if gossip.now - gossip.roll.full_at < gossip.pace.timeout:
        found["full"] = f"The group has more than {MAX_VOTES:,} robots; use rule: tracking."
    if twins := absence.names(gossip.roll.twins):
        found["one vote"] = (
            f"Two robots share the vote of {some(twins)}. Give each its own robot_name."
        )
    if gossip.trust and (caught := absence.names(absence.two_faced())):
        found["two votes"] = (
            f"Two different records with one version are signed by {some(caught)}. "
            "Such a robot lies, or its key is in use twice."
        )
    if gossip.later_start:
        found["later start"] = (
            f"The others do not count this robot: its key has signed a later record, in start "
            f"{gossip.later_start}, and this is start {gossip.own.start}. The key is in use twice, "
            "or its count of starts was lost."
        )
    return found


def _frame_problems(gossip: Gossip, table: Table, absence: Absence) -> dict[str, str]:
    frames = table.votes["frame"]
    rows = (table.alive & (frames != 0) & (frames != frames[table.own])).nonzero()[0].tolist()
    others = [table.sources[row] for row in rows]
    named = [f"{absence.name_of(x.author)} in '{table.feed.frame_of(x)}'" for x in others]
    return frame_problems(table.feed.frame_of(gossip.own), sorted(named))
