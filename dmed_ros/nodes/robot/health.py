"""What is wrong with a robot's links, settings and rule, in words."""

from collections.abc import Sequence

from dmed_ros.consensus.exchanges.exchange import Contact
from dmed_ros.consensus.peer import Peer
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.errors import some
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem

_RECENT_ROUNDS = 50  # for which a passing trouble stays in the diagnostics
_SETTLING_ROUNDS = 30  # that links need before they are judged


def verdict(robot: Quantity) -> str:
    return "Settled." if robot.settled else f"Not settled: {robot.why_unsettled}."


def numbers(values: Sequence[float]) -> str:
    """As diagnostics give them: with every digit, and spaces between."""
    return " ".join(map(repr, values)) or "none"


def link_problems(robot: Peer, contacts: Sequence[Contact]) -> list[Problem]:
    problems, mismatches = [], robot.talk.mismatches
    now, patience = robot.sequence, robot.talk.settings.link_timeout_rounds
    if outdated := mismatches.outdated:
        text = (
            f"Update dmed_ros on {some(outdated)}: this robot does not act on packets of version 1."
        )
        problems.append(Problem("version", text, ERROR))
    if not contacts and now > _SETTLING_ROUNDS:
        problems.append(Problem("alone", "Hears no other robot.", log=now > 3 * patience))
    if deaf := [each.name for each in contacts if each.one_way_rounds > patience]:
        text = f"One-way link: hears {some(deaf)}, but is not heard in return."
        problems.append(Problem("one way", text, log=not any(x.is_usable for x in contacts)))

    if twice := mismatches.namesakes:
        text = f"Two robots have the same name: {some(twice)}. Give each its own robot_name."
        # Just after a restart, a delayed packet of its own earlier start looks the same.
        problems.append(Problem("namesake", text, ERROR, log=robot.sequence > _SETTLING_ROUNDS))
    if robot.last_drop is not None and robot.sequence - robot.last_drop[0] < _RECENT_ROUNDS:
        problems.append(Problem("packets", f"Dropped a packet: {robot.last_drop[1]}."))
    return problems + [Problem(kind, text) for kind, text in robot.talk.problems().items()]


def rule_problems(robot: Quantity) -> list[Problem]:
    problems, settings = [], robot.rule.settings
    if other := robot.exchange.mismatches.other_settings:
        text = (
            f"Other {robot.rule.title or robot.settings.rule} settings on {some(other)}: "
            f"{some(settings.must_match, 24) or 'they'} must match on every robot."
        )
        problems.append(Problem("settings", text, ERROR))
    problems += [Problem(kind, text) for kind, text in robot.rule.problems().items()]
    return problems + [Problem(text, f"Settings: {text}.") for text in settings.warnings()]


def link_details(contacts: Sequence[Contact]) -> dict[str, object]:
    return {
        "neighbors": sum(each.is_usable for each in contacts),
        "heard": len(contacts),
        "loss": round(sum(each.loss for each in contacts) / len(contacts), 3) if contacts else 0,
    }
