"""A scripted group of real `Robot`s that exchange real bytes in memory."""

import itertools
import random

from dmed_ros.consensus import Robot, Settings


def line(names):
    return list(itertools.pairwise(names))


def ring(names):
    return line([*names, names[0]])


def star(names):
    return [(names[0], leaf) for leaf in names[1:]]


class Group:
    """Robots named by the keys of `values`, or 0, 1, … for a list. A value of None is no sensor.

    Time is counted in rounds of a robot whose period is 1. Unless `periods` gives each robot a
    timer of its own, all step together and hear each other's packets in the next round. `loss` is
    one chance for all packets, or one for each sender.
    """

    def __init__(
        self, values, edges=None, *, noise=0.0, loss=0.0, every=1, periods=None, seed=0, **settings
    ):
        self.values = dict(values) if isinstance(values, dict) else dict(enumerate(values))
        self.noise, self.loss, self.every, self.periods = noise, loss, every, periods
        self.settings = Settings(**{"rule": "tracking", **settings})
        self.random = random.Random(seed)
        edges = list(itertools.combinations(self.values, 2) if edges is None else edges)
        self.links = {*edges, *((b, a) for a, b in edges)}
        self.dropped = set()
        self.robots, self.sent = {}, {name: [] for name in self.values}
        self._start_ids = itertools.count(1)
        sample = next((value for value in self.values.values() if value is not None), 0)
        self._fields = len(sample) if isinstance(sample, tuple) else 1
        self.start(*self.values)

    def __getitem__(self, name):
        return self.robots[name]

    def start(self, *names):
        """Start these robots, or restart them, with no memory."""
        for name in names:
            self.robots[name] = self._new_robot(name, next(self._start_ids))
            if self.periods:
                self.robots[name].rule.round_seconds = self.periods[name] / 10
        return self

    def _new_robot(self, name, start_id):
        return Robot(str(name), start_id, self.settings, fields=self._fields)

    def stop(self, *names):
        for name in names:
            del self.robots[name]
        return self

    def shut_down(self, name):
        """Stop a robot in good order, so that it can say goodbye."""
        self._send(name, self.robots[name].goodbye())
        return self.stop(name)

    def drop(self, sender, receiver):
        self.dropped.add((sender, receiver))
        return self

    def split(self, *part):
        self.dropped |= {(a, b) for a, b in self.links if (a in part) != (b in part)}
        return self

    def heal(self):
        self.dropped.clear()
        return self

    def estimates(self, *names, field=0):
        return [self.robots[name].estimate[field] for name in names or self.robots]

    def error(self, low, high=None, *, among=(), field=0):
        """The largest distance of an estimate from a value, or from an interval."""
        high = low if high is None else high
        return max(max(low - x, x - high, 0) for x in self.estimates(*among, field=field))

    def settled(self):
        return [robot.settled for robot in self.robots.values()]

    def trust(self, rounds, median, spacing, *, among=(), before=lambda round_: None):
        """Run on. Return the share of robot-rounds that are settled, and of those, wrong."""
        errors = []
        for round_ in range(rounds):
            before(round_)
            self.run(1)
            robots = [self.robots[name] for name in among or self.robots]
            errors += [abs(robot.estimate[0] - median) for robot in robots if robot.settled]
        wrong = sum(error > spacing for error in errors)
        return len(errors) / (rounds * len(robots)), wrong / max(len(errors), 1)

    def rounds_until(self, condition, limit):
        for rounds in range(1, limit + 1):
            if condition(self.run(1)):
                return rounds
        raise AssertionError(f"not within {limit} rounds; the estimates are {self.estimates()}")

    def run(self, rounds):
        self._hearers = {name: [] for name in self.values}
        for sender, receiver in sorted(self.links - self.dropped):
            if receiver in self.robots:
                self._hearers[sender].append(self.robots[receiver])
        if self.periods:
            self._run_on_own_timers(rounds)
        else:
            for _ in range(rounds):
                for name, data in [(name, self._step(name)) for name in self.robots]:
                    self._send(name, data)
        return self

    def _run_on_own_timers(self, duration):
        """Like a ROS timer, each keeps its own beat, and fires up to a third of a period late."""
        ticks = []
        for name in self.robots:
            period, phase = self.periods[name], self.random.random()
            beats = range(round(duration / period))
            ticks += [((phase + beat + self.random.random() / 3) * period, name) for beat in beats]
        for _, name in sorted(ticks):
            self._send(name, self._step(name))

    def _step(self, name):
        robot, value = self.robots[name], self.values[name]
        reading = None
        if value is not None and robot.sequence % self.every == 0:
            fields = value if isinstance(value, tuple) else (value,)
            reading = [self.random.gauss(field, self.noise) for field in fields]
        robot.step(reading)
        return robot.send()

    def _send(self, name, data):
        self.sent[name].append(data)
        loss = self.loss[name] if isinstance(self.loss, dict) else self.loss
        for robot in self._hearers[name]:
            if self.random.random() >= loss:
                robot.receive(data)


def census(values, edges=None, **options):
    return Group(values, edges, rule="census", **options)
