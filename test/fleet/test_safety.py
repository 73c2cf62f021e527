"""From 5 s after any split, at most one part is settled. No decision has two values."""

import pytest
from consensus.group import census, line
from fleet.world import first_failure

from dmed_ros.fleet import decisions, fleet, part, quorum
from dmed_ros.fleet.members import Status
from dmed_ros.wire.bulletin import mark
from dmed_ros.wire.packets import read_packet, write_packet


@pytest.mark.parametrize(
    "seeds",
    [
        range(4),
        pytest.param(range(4, 40), marks=pytest.mark.slow),
        pytest.param(range(40, 600), marks=pytest.mark.long),
    ],
    ids=len,
)
def test_whatever_happens_at_whatever_moment(seeds):
    failure, checked, decided = first_failure(seeds)
    assert failure is None
    assert checked > 0.6
    assert decided > 5


def half_is_enough(monkeypatch):
    monkeypatch.setattr(part, "is_quorum", lambda some, all_: 2 * len(some & all_) >= len(all_))


def the_restarted_leave_the_count(monkeypatch):
    def has_quorum(self, _):
        living = self.members.everyone - self.restarted - self.left
        return quorum.is_quorum(self.members.seats_of(self.statuses), living)

    monkeypatch.setattr(part.Part, "has_quorum", has_quorum)


def links_work_both_ways(monkeypatch):
    monkeypatch.setattr(fleet, "Status", lambda *given: Status(*given[:2]))


def a_leader_takes_its_word_for_a_decision(monkeypatch):
    def learn(self):
        real(self)
        for subject in self.subjects.values():
            proposed = self._fleet._shelf.get(self._fleet.stand.value)
            subject.last = max([subject.last, *(proposed.entries.values() if proposed else ())])

    real = decisions.Decisions.learn
    monkeypatch.setattr(decisions.Decisions, "learn", learn)


PLANTED = {
    a_leader_takes_its_word_for_a_decision: 17,
    half_is_enough: 40,
    the_restarted_leave_the_count: 9,
    links_work_both_ways: 16,
}


@pytest.mark.slow
@pytest.mark.parametrize(("plant", "seed"), PLANTED.items())
def test_it_finds_a_planted_bug(plant, seed, monkeypatch):
    """The seed is only where the search begins, to save time."""
    plant(monkeypatch)
    assert first_failure(range(seed, 600))[0]


def formed(count, edges=None, **options):
    group = census([100 + n / 10 for n in range(count)], edges, **options)
    group.rounds_until(lambda group: all(group.settled()), 300)
    return group.run(40)


@pytest.mark.parametrize("moved", range(2, 5))
def test_a_member_that_restarts_on_the_other_side_does_not_tip_that(moved):
    group = formed(5).split(0, 1).run(150)
    group.heal().split(0, 1, moved).start(moved).run(50)
    assert not any(any(group.run(1)[name].settled for name in (0, 1, moved)) for _ in range(100))


@pytest.mark.slow
@pytest.mark.parametrize("cut", [9, 14])
def test_heartbeats_that_are_still_under_way_on_a_long_line_keep_no_minority_settled(cut):
    group = formed(30, line(range(30)), loss=0.2).split(*range(cut)).run(50)
    assert not any(any(group.run(1).settled()[:cut]) for _ in range(60))


def test_a_robot_that_nobody_hears_is_not_settled_on_a_median_of_its_own():
    group = formed(5)
    group.dropped = {(4, other) for other in range(4)}
    assert group.run(50).settled() == [True] * 4 + [False]
    assert group[4].why_unsettled == "too few members are known to hear this robot"
    assert group.run(150)[4].why_unsettled == "the fleet has not taken this robot in yet"


def test_the_last_word_of_a_dead_start_does_not_vouch_for_a_robot_that_nobody_hears():
    group = formed(4)
    group.dropped = {(3, other) for other in range(3)}
    group.run(26).start(0).run(24)
    assert not any(group.run(1)[3].settled for _ in range(60))


def test_last_words_that_come_late_do_not_prolong_a_robot_that_nobody_hears():
    group = formed(4)
    group.dropped = {(3, other) for other in range(3)}
    group.run(1).rounds_until(lambda group: group[3].send(), 20)
    packet = read_packet(group[3].send())
    group.run(36)
    marks = dict.fromkeys(packet.marks, mark(36, is_news=False))
    last_words = write_packet(packet._replace(sequence=0, marks=marks))
    for other in range(3):
        group[other].receive(last_words)
    group.run(13)
    assert not any(group.run(1)[3].settled for _ in range(60))


def test_a_deaf_robot_holds_nobody_up():
    for deaf in range(4):
        group = census([1, 2, 3, 4])
        group.dropped = {(other, deaf) for other in range(4)}
        assert group.run(100).settled() == [name != deaf for name in range(4)]
