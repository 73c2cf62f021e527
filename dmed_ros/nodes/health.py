"""What is wrong with a robot's links and settings, in words."""

from collections import Counter

from dmed_ros.consensus import Robot
from dmed_ros.consensus.fit import judge_gamma0, judge_reach
from dmed_ros.errors import some
from dmed_ros.nodes.diagnostics import ERROR, Problem

_RECENT_ROUNDS = 50  # for which a passing trouble stays in the diagnostics
_SETTLING_ROUNDS = 30  # that links and averages need before they are judged


def link_problems(robot: Robot) -> list[Problem]:
    problems = []
    now, patience = robot.neighborhood.now, robot.settings.link_timeout_rounds
    if not robot.heard and now > _SETTLING_ROUNDS:
        problems.append(Problem("alone", "Hears no other robot.", log=now > 3 * patience))
    deaf = [
        link.packet.name
        for link in robot.heard
        if link.place < 0 and now - link.one_way_since > patience
    ]
    if deaf:
        text = f"One-way link: hears {some(deaf)}, but is not heard in return."
        problems.append(Problem("one way", text, log=not robot.partners))

    names = Counter(link.packet.name for link in robot.heard)
    if robot.last_namesake is not None and robot.sequence - robot.last_namesake < _RECENT_ROUNDS:
        # Just after a restart, a delayed packet of its own earlier start looks the same.
        names[robot.name] += 2 * (robot.last_namesake > _SETTLING_ROUNDS)
    if twice := [name for name, count in names.items() if count > 1]:
        text = f"Two robots have the same name: {some(twice)}. Give each its own robot_name."
        problems.append(Problem("namesake", text, ERROR))

    fingerprint = robot.settings.fingerprint()
    if other := [
        link.packet.name for link in robot.heard if link.packet.fingerprint != fingerprint
    ]:
        text = f"Other DMED settings on {some(other)}: gains and literal must match on every robot."
        problems.append(Problem("settings", text, ERROR))
    if robot.last_drop is not None and robot.sequence - robot.last_drop[0] < _RECENT_ROUNDS:
        problems.append(Problem("packets", f"Dropped a packet: {robot.last_drop[1]}."))
    return problems


def gain_problems(robot: Robot) -> list[Problem]:
    """Judge `gamma0` by the readings of this robot and of those that it hears."""
    settings = robot.settings
    if settings.rule != "dmed" or robot.estimate is None or robot.round < _SETTLING_ROUNDS:
        return []
    voters = [link.packet for link in robot.heard if link.packet.hops_to_reading == 0]
    for field, estimate in enumerate(robot.estimate):
        readings = [packet.details[field] for packet in voters]
        readings += [robot.rules[field].average] if robot.voting else []
        verdict = judge_gamma0(settings, readings)
        if verdict := verdict or judge_reach(settings, readings, estimate, robot.round):
            return [Problem("gamma0", f"Near this robot, {verdict}.")]
    return []


def loss(robot: Robot) -> float:
    """The share of their packets that the robots heard have recently failed to deliver."""
    return 1 - sum(1 / link.stride for link in robot.heard) / len(robot.heard) if robot.heard else 0
