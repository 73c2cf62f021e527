"""A scripted group of robots with named quantities."""

from consensus.group import Group

from dmed_ros.consensus import MultiRobot, Settings


class Warehouse(Group):
    """`kinds` has each quantity's options, and `own` other `kinds` for some robots.

    `seen[robot][quantity]` is read in every round: a point, or a mapping from keys to points.
    """

    def __init__(self, robots, kinds, edges=None, *, own=(), signer=None, **options):
        names = range(robots) if isinstance(robots, int) else robots
        self.kinds, self._signer = dict.fromkeys(names, kinds) | dict(own), signer
        self.seen = {name: {} for name in names}
        super().__init__(dict.fromkeys(names), edges, rule="census", **options)

    @classmethod
    def stocked(cls, names=range(3)):
        """Three robots with one quantity of each kind. The lowest battery calls for a decision."""
        place = {"fields": 2, "is_stationary": True}
        kinds = {"air": {}, "battery": {"quantile": 0, "decide_below": 0.3}, "dock": place}
        group = cls(names, kinds | {"tags": place | {"has_keys": True}})
        for n, seen in enumerate(group.seen.values()):
            seen |= {"air": [20 + n], "battery": [0.25 * (1 + n)]}
        group.seen[names[0]] |= {"dock": [3, 4], "tags": {"7": [5, 0], "10": [1, 2]}}
        group.seen[names[1]] |= {"dock": [3, 4], "tags": {"7": [5, 0]}}
        return group

    def _new_robot(self, name, start_id):
        kinds, signer = self.kinds[name], self._signer and self._signer(name)
        robot = MultiRobot(str(name), start_id, self.settings, list(kinds), signer=signer)
        for quantity, kind in kinds.items():
            shape = {
                key: kind[key] for key in kind.keys() & {"fields", "is_stationary", "has_keys"}
            }
            settings = {key: kind[key] for key in kind.keys() - shape.keys()}
            rule = robot.define(quantity, Settings(rule="census", **settings), **shape).rule
            rule.is_place = shape.get("fields") == 2
        return robot

    def _step(self, name):
        robot = self.robots[name]
        for quantity, seen in self.seen[name].items():
            if isinstance(seen, dict):
                for key, point in seen.items():
                    robot.quantities[quantity].rule.see(key, self._noisy(point))
            else:
                robot.quantities[quantity].absorb(self._noisy(seen))
        robot.step()
        return robot.send()

    def _noisy(self, point):
        return [self.random.gauss(field, self.noise) for field in point]

    def glimpse(self, name, quantity, seen, rounds=1):
        self.seen[name][quantity] = seen
        del self.run(rounds).seen[name][quantity]
        return self

    def of(self, quantity):
        return [
            robot.quantities[quantity]
            for robot in self.robots.values()
            if quantity in robot.quantities
        ]

    def answers(self, quantity):
        """Each robot's settled estimate, or why it has none."""
        return [each.why_unsettled or each.estimate for each in self.of(quantity)]

    def maps(self, quantity):
        return [each.rule.settled() for each in self.of(quantity)]

    def estimates(self):
        return "not shown"
