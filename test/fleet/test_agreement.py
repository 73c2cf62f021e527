"""Every order in which three members can lead, hear each other and die, to a depth."""

import itertools

import pytest

from dmed_ros.fleet import agreement
from dmed_ros.fleet.agreement import Assembly, Stand
from dmed_ros.fleet.ledger import Entry
from dmed_ros.fleet.members import Members
from dmed_ros.fleet.quorum import is_quorum

SEATS = range(3)
# Each member wants another value for decision 1.
LISTS = [
    Members((0, 0), 2, ((1, 1), (2, 1), (3, 1)), ledger=((0, Entry(1, x)),))
    for x in (b"a", b"b", b"c")
]
WISHES = [members.id for members in LISTS]


def subsets(items):
    return [set(x) for size in range(len(items) + 1) for x in itertools.combinations(items, size)]


def successors(state):
    """A member may see any stand that another has ever had, or none, and know of any death."""
    pasts, dead, learned = state
    for seat in set(SEATS) - dead:
        if len(dead) < 2:
            yield pasts, dead | {seat}, learned
        others = [other for other in SEATS if other != seat]
        for known, leads in itertools.product(subsets(dead), (False, True)):
            assembly, own = Assembly(len(SEATS), seat, known), pasts[seat][-1]
            own = agreement.lead(assembly, own) if leads else own
            for seen in itertools.product(*(pasts[other] for other in others)):
                view = dict(zip(others, seen, strict=True))
                new = agreement.answer(assembly, own, view, WISHES[seat])
                past = pasts[seat] if new == pasts[seat][-1] else (*pasts[seat], new)
                found = learned
                if value := agreement.chosen(assembly, new, view):
                    backers = frozenset([seat, *(x for x in others if view[x][1:] == new[1:])])
                    found = learned | {(value, backers)}
                yield (*pasts[:seat], past, *pasts[seat + 1 :]), dead, found


def search(depth):
    """Return the depth at which two values have living backers, or None, and the states seen."""
    level = seen = {(((Stand(),),) * 3, frozenset(), frozenset())}
    for steps in range(1, depth + 1):
        level = {new for state in level for new in successors(state)} - seen
        seen = seen | level
        if any(
            len({x for x, backers in learned if backers - dead}) > 1 for _, dead, learned in level
        ):
            return steps, len(seen)
    return None, len(seen)


@pytest.mark.parametrize(
    "depth", [5, pytest.param(7, marks=pytest.mark.slow), pytest.param(9, marks=pytest.mark.long)]
)
def test_no_two_values_are_chosen_while_a_backer_of_each_lives(depth):
    found, states = search(depth)
    assert found is None
    assert states > 4**depth


def ending(state):
    """What the living have chosen, once they hear each other and the lowest of them leads."""
    pasts, dead, _ = state
    stands = {seat: pasts[seat][-1] for seat in SEATS if seat not in dead}
    for turn in range(5):
        for seat, own in stands.items():
            assembly, others = Assembly(len(SEATS), seat, dead), {**stands}
            del others[seat]
            own = agreement.lead(assembly, own) if (turn, seat) == (1, min(stands)) else own
            stands[seat] = agreement.answer(assembly, own, others, WISHES[seat])
    return {
        agreement.chosen(
            Assembly(len(SEATS), seat, dead), own, {x: y for x, y in stands.items() if x != seat}
        )
        for seat, own in stands.items()
    }


@pytest.mark.parametrize("depth", [4, pytest.param(7, marks=pytest.mark.long)])
def test_from_every_state_the_connected_end_on_one_value_and_on_any_that_was_learned(depth):
    states = {(((Stand(),),) * 3, frozenset(), frozenset())}
    for _ in range(depth):
        states |= {new for state in states for new in successors(state)}
    for state in states:
        (value,), (_, dead, learned) = ending(state), state
        assert value in WISHES
        assert {x for x, backers in learned if backers - dead} <= {value}


def forgets_what_was_accepted(real):
    def answer(assembly, own, others, wish):
        new = real(assembly, own, others, wish)
        return (
            new._replace(value=wish) if assembly.leads(new) and new.accepted > own.accepted else new
        )

    return answer


def breaks_its_promise(real):
    def answer(assembly, own, others, wish):
        latest = max([own, *others.values()], key=lambda stand: stand.accepted)
        if latest.accepted > own.accepted:
            return Stand(latest.accepted, latest.accepted, latest.value)
        return real(assembly, own, others, wish)

    return answer


@pytest.mark.parametrize("bug", [forgets_what_was_accepted, breaks_its_promise])
def test_the_search_finds_a_planted_bug(bug, monkeypatch):
    monkeypatch.setattr(agreement, "answer", bug(agreement.answer))
    assert search(7)[0]


def test_and_finds_that_the_dead_must_not_be_counted_out(monkeypatch):
    def carries(assembly, _, backers):
        return is_quorum(backers, set(SEATS) - assembly.dead)

    monkeypatch.setattr(Assembly, "carries", carries)
    assert search(6)[0]


@pytest.mark.parametrize("size", range(1, 7))
def test_of_any_two_sides_exactly_one_is_a_quorum(size):
    members = set(range(10, 10 + size))
    for side in subsets(members):
        assert is_quorum(side | {99}, members) != is_quorum(members - side, members)
