"""Which list a robot goes by: the latest of its fleet, or that of a fleet which it meets."""

from collections.abc import Mapping, Sequence

from dmed_ros.fleet.members import Members
from dmed_ros.fleet.quorum import is_quorum
from dmed_ros.gossip.source import Source


def best_list(
    followers: Mapping[Members, Sequence[Source]], went_on: Members | None
) -> Members | None:
    """`followers` has the robots heard that go by each list. The own fleet `went_on` of late.

    A fleet that cannot go on must not capture one that can. Among equals the lowest founder wins.
    """
    going_on = {went_on.lineage} if went_on else set()
    if len({members.lineage for members in followers}) > 1:
        going_on |= {
            members.lineage
            for members, sources in followers.items()
            if is_quorum(members.seats_of(sources), members.everyone)
        }

    def rank(members: Members) -> tuple[object, ...]:
        founder, mark = members.lineage
        fleet = not members.is_invitation, members.lineage in going_on, -founder, -mark
        return *fleet, members.number, members.id

    # An invitation ends with its founder, or those who have followed it would wait for ever.
    lasting = [x for x, who in followers.items() if not x.is_invitation or x.seats_of(who)]
    return max(lasting, key=rank, default=None)
