"""Real nodes on default settings, their drivers, and what their controllers are told."""

import copy
import random
from functools import reduce

from lab import STEADY_ROUNDS
from std_msgs.msg import Float64, Float64MultiArray, UInt32

from dmed_ros.nodes.robot.estimator import DmedNode


class Fleet:
    """The robots are tb0, tb1, …. Time is the lab's, which runs as fast as the nodes can."""

    def __init__(self, lab, robots, *, vector=False, own=(), **parameters):
        self.lab, self.names = lab, [f"tb{n}" for n in range(robots)]
        self.nodes = [
            lab.add(DmedNode, name, shared_topic="/air", **parameters | dict(own).get(n, {}))
            for n, name in enumerate(self.names)
        ]
        kind = Float64MultiArray if vector else Float64
        self._told = [lab.watch(f"/{name}/settled_median", kind, 1000) for name in self.names]
        self._random = random.Random(1)

    def drive(self, topic, message, period=0.1, *, first=0.0, noise=(), qos=10):
        """Publish `message`, as it is at the time, from `first` seconds on until it is stopped.

        A number stands for that robot's `reading`. `noise` has a deviation for some fields.
        """
        topic = f"/tb{topic}/reading" if isinstance(topic, int) else topic
        publisher = self.lab.node.create_publisher(type(message), topic, qos)
        due = self.lab.seconds + first

        def tick():
            nonlocal due
            if self.lab.seconds >= due:
                due, noisy = due + period, copy.deepcopy(message)
                for path, deviation in dict(noise).items():
                    *way, last = path.split(".")
                    owner = reduce(getattr, way, noisy)
                    setattr(owner, last, self._random.gauss(getattr(owner, last), deviation))
                publisher.publish(noisy)

        return self.lab.every(min(period, 0.1), tick)

    def found_by_all(self):
        """Wait until every node has subscribed to its driver, which takes time on the wall."""
        self.lab.until(lambda: all(node.sensor_subscriber.published for node in self.nodes))

    def run(self, seconds):
        end = self.lab.seconds + seconds
        self.lab.until(lambda: self.lab.seconds >= end)

    def told(self):
        """Every `settled_median` since the last call."""
        values = [message.data for heard in self._told for message in heard]
        for heard in self._told:
            heard.clear()
        return values

    def until_all_are_told(self):
        self.lab.until(lambda: all(len(heard) >= STEADY_ROUNDS for heard in self._told))

    def until_voters(self, count):
        heard = [self.lab.watch(f"/{name}/voters", UInt32) for name in self.names]
        self.lab.until(
            lambda: all(
                [message.data for message in each[-STEADY_ROUNDS:]] == [count] * STEADY_ROUNDS
                for each in heard
            )
        )

    def says(self, robot, *words):
        self.lab.told(f"/tb{robot}/dmed_node", *words)

    def stays_unsettled(self, robot, *words):
        """No controller is told anything, until after this robot has said why."""
        self.says(robot, *words)
        self.run(6)
        return self.told() == []
