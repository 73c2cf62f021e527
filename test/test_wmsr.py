"""The example of a user's rule, `examples/wmsr`."""

import pytest
from consensus.group import Group, line
from rules import WMSR

from dmed_ros.consensus import Frame, decode, encode

pytestmark = pytest.mark.usefixtures("wmsr")


def test_it_fits_on_a_page():
    assert len((WMSR / "dmed_wmsr.py").read_text("utf-8").splitlines()) < 80


def test_a_round_worked_by_hand():
    """Each robot leaves out one value above its own and one below, where there is one."""
    group = Group([0, 3, 6, 9, 100], rule="wmsr").run(2)
    assert group.estimates() == [4.5, 6, 6, 6, (3 + 6 + 9 + 100) / 4]


@pytest.mark.parametrize(("max_faulty", "is_led_away"), [(1, True), (2, False)])
def test_it_withstands_as_many_liars_as_it_was_told_of(max_faulty, is_led_away):
    group = Group([1, 2, 3, 4, 5], rule="wmsr", max_faulty=max_faulty).run(1)
    template = decode(group[0].send())
    for round_ in range(100):
        for liar in (100, 101):
            lie = template._replace(name=f"liar_{liar}", start_id=liar, estimates=(1e3,))
            for robot in group.robots.values():
                robot.receive(encode(lie._replace(sequence=round_)))
        group.run(1)
    assert (group.error(1, 5) > 0) == is_led_away


def test_too_few_neighbors_keep_it_unsettled():
    group = Group([1, 1, 1], line(range(3)), rule="wmsr").run(50)
    assert group[1].why_unsettled == "W-MSR needs 3 neighbors"


def test_a_payload_that_it_cannot_read_is_dropped_and_counted():
    robot = Group([1], rule="wmsr")[0]
    robot.receive(encode(Frame("wmsr", "other", "", 7, 1, 0, 0, (), (2.0,), b"too long")))
    assert robot.dropped_packets == 1
    assert "bytes that rule wmsr cannot read" in robot.last_drop[1]
