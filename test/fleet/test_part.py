"""Who may go on while the list changes. That lasts too briefly for the histories to catch."""

import pytest

from dmed_ros.fleet.members import Members, Status
from dmed_ros.fleet.part import Part
from dmed_ros.gossip.source import Source


@pytest.mark.parametrize(
    ("here", "by_this_list", "by_both"),
    [
        ([1, 2], True, False),
        ([0, 3, 4], False, False),
        ([1, 2, 3], True, True),
    ],
)
def test_a_part_needs_a_quorum_of_an_accepted_list_too(here, by_this_list, by_both):
    sources = [Source(author, start=1, first_at=0) for author in range(5)]
    three, five = (Members((1, 1), n, tuple(each.id for each in sources[:n])) for n in (3, 5))
    part = Part(three, {sources[n]: Status(three.id) for n in here}, set(), set(), set(), set())
    assert part.has_quorum([]) == by_this_list
    assert part.has_quorum([five]) == by_both
