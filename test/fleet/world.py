"""A fleet to which anything may happen at any moment, and what has to hold all the same."""

import contextlib
import random

import networkx as nx
from consensus.group import Group

from dmed_ros.errors import RunError

GRACE_ROUNDS = 50  # after a split, in which two parts may still be settled


class MemoryLostError(Exception):
    """What no robot without a disk can know (docs/protocol.md#what-members-cannot-know)."""


class World(Group):
    """Up to nine robots, each with a value of its own, and a seeded history."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        names, first = [f"r{n}" for n in range(9)], chance.randint(3, 7)
        fleet = names[:first] if chance.random() < 0.3 else ()
        values = {name: 100 + n / 10 for n, name in enumerate(names)}
        super().__init__(values, rule="census", seed=seed, fleet=fleet)
        self.stop(*names[first:])
        self.lists, self.history, self.split_at, self.round = {}, [], 0, 0
        self.decided, self._asking = {}, random.Random(-seed)
        self.first_starts = {robot.start_id for robot in self.robots.values()}
        self.rounds_until(lambda world: all(world.settled()), 100)
        self.lineage = self.fleets()[0].members.lineage

    def fleets(self):
        return [robot.exchange.fleet for robot in self.robots.values()]

    def parts(self):
        """Of the robots that hear each other, by any way."""
        links = nx.DiGraph(self.links - self.dropped).subgraph(self.robots)
        found = {name: part for part in nx.strongly_connected_components(links) for name in part}
        return {name: frozenset(found.get(name, [name])) for name in self.robots}

    def disturb(self):
        chance, running = self.chance, sorted(self.robots)
        idle, one = sorted(self.values.keys() - self.robots.keys()), chance.choice(running)
        kind = chance.choice(["split"] * 3 + ["one way", "deaf", "heal", "loss"] + ["join"] * 2)
        kind = chance.choice([kind, kind, kind, kind, "goodbye", "power cut", "restart", "restart"])
        sides = {name: chance.randrange(chance.choice([2, 2, 3])) for name in self.values}
        before, cut = self.parts(), set(self.dropped)
        if kind in ("split", "one way"):
            self.dropped = {
                (a, b)
                for a, b in self.links
                if sides[a] < sides[b] or (sides[a] > sides[b] and kind == "split")
            }
        elif kind == "deaf":
            self.dropped |= {(a, b) for a, b in self.links if b == one}
        elif kind == "heal":
            self.heal()
        elif kind == "loss":
            self.loss = chance.choice([0, 0.1, 0.3, 0.6])
        elif kind == "join" and idle:
            self.start(chance.choice(idle))
        elif kind == "restart":
            self.start(one)
        elif kind != "join" and len(running) > 2:
            self.shut_down(one) if kind == "goodbye" else self.stop(one)
        after = self.parts()
        if self.dropped - cut or any(
            before[x] & after.keys() - after[x] for x in before.keys() & after
        ):
            self.split_at = self.round
        self.history.append((self.round, kind, one, sorted(map(sorted, set(after.values())))))
        self._parts = after

    def live(self, rounds):
        """Raise AssertionError at the first round in which two parts act."""
        self._parts = self.parts()
        while self.round < rounds:
            self.disturb()
            for _ in range(self.chance.choice([0, 1, 2, 3, 5, 8, 30, 70, 105, 130])):
                self.round += 1
                self.ask()
                self.run(1).check()
                is_changing = any(fleet.stand.promised.round for fleet in self.fleets())
                if is_changing and self.chance.random() < 0.1:
                    break

    def ask(self):
        """Now and then, robots that would each decide another value ask at once."""
        chance = self._asking
        if chance.random() > 0.08:
            return
        for name in chance.sample(sorted(self.robots), 2):
            self.robots[name].retune(quantile=chance.choice([0.4, 0.5, 0.6]))
            with contextlib.suppress(RunError):
                self.robots[name].decide()

    def recover(self):
        """Heal, and call `forget` if too many are dead. All have to end on the last decision."""
        self.heal().loss = 0
        last = max(robot.decision or (0,) for robot in self.robots.values())
        if not any(self.run(120).settled()):
            next(iter(self.robots.values())).forget()
            self.run(60)
        (ending,) = {robot.decision or (0,) for robot in self.robots.values()}
        assert ending == last or ending[0] > last[0], self.history

    def check(self):
        for fleet in self.fleets():
            self._check_list(fleet)
        for number, value in filter(None, (robot.decision for robot in self.robots.values())):
            assert self.decided.setdefault(number, value) == value, ("two values", self.history)
        settled = {self._parts[name] for name, robot in self.robots.items() if robot.settled}
        assert len(settled) < 2 or self.round - self.split_at < GRACE_ROUNDS, (
            settled,
            self.history,
        )

    def _check_list(self, fleet):
        members = fleet.members
        if members is None or members.is_invitation:
            return
        if members.lineage != self.lineage:
            raise MemoryLostError("robots that have met no older one are a fleet of their own")
        known = self.lists.setdefault(members.number, members)
        acted_on = members if known == members else self.lists[members.number - 1]
        is_outdated = acted_on.number < max(self.lists) and (fleet.goes_on or known != members)
        if is_outdated and self._is_forgotten(acted_on):
            raise MemoryLostError("half of an old list has ended, and the rest cannot know more")
        assert known == members, ("two lists have one number", self.history)

    def _is_forgotten(self, members):
        own = [robot.exchange.gossip.own for robot in self.robots.values()]
        kept = members.seats_of(
            x for x in own if not members.by_name or x.start in self.first_starts
        )
        return 2 * len(kept) <= len(members.seats)


def first_failure(seeds, rounds=700):
    """Return the first seed that breaks a rule, or else the share of rounds that were checked
    and the mean count of decisions.
    """
    checked = decisions = 0
    for seed in seeds:
        world = World(seed)
        try:
            world.live(rounds)
            world.recover()
        except MemoryLostError:
            pass
        except (AssertionError, ValueError) as error:
            return (seed, error), None, None
        checked, decisions = checked + min(world.round, rounds), decisions + len(world.decided)
    return None, checked / (len(seeds) * rounds), decisions / len(seeds)
