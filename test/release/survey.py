"""What a checkout offers to programs, and what it computes, as plain data.

`python test/release/survey.py FOLDER`, run on a release's commit, pins that release.
"""

import contextlib
import importlib
import inspect
import io
import json
import pkgutil
import re
import sys
from pathlib import Path

from dmed_ros.cli import main
from dmed_ros.consensus import Robot, Settings, encode
from dmed_ros.simulation import simulate

ESTIMATORS = {
    "dmed": {"rule": "dmed"},
    "literal": {"rule": "dmed", "literal": True},
    "tracking": {"rule": "tracking", "memory_readings": 30},
}
SCENARIO = {
    "robots": 7,
    "seed": 5,
    "rounds": 200,
    "network": {"topology": "ring", "dropout": 0.3, "delay_rounds": 1},
    "sensors": {"noise": 2, "bias": 10, "values": {"first": [1, -5], "step": [1, 3]}},
    "events": [
        {"round": 0, "leave": [7]},
        {"round": 40, "leave": [2], "stuck": {3: 1e6}},
        {"round": 110, "join": [7, 2, 4]},
    ],
}
COMMANDS = ["swarm", "simulate", "gazebo", "check", "compare", "reproduce", "plot", "echo"]
LITERALS = (bool, int, float, str, type(None))


def arguments(function):
    """Each argument as [name, kind], and its default too if it has one."""
    return [
        [name, given.kind.name, *([] if given.default is given.empty else [default(given.default)])]
        for name, given in inspect.signature(function).parameters.items()
    ]


def default(value):
    return value if isinstance(value, LITERALS) else "…"


def describe(thing):
    """The arguments of a function, or those of a class and of its own public methods."""
    if inspect.isfunction(thing):
        return {"()": arguments(thing)}
    if not inspect.isclass(thing) or not thing.__module__.startswith("dmed_ros"):
        return {}  # the name of a type
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith("dmed_ros")]
    names = sorted({name for kind in own for name in vars(kind) if name[0] != "_"})
    members = {name: getattr(thing, name) for name in names}
    made = {} if issubclass(thing, Exception) else {"()": arguments(thing)}
    return made | {name: arguments(m) if callable(m) else None for name, m in members.items()}


def interface():
    """Each module's names in `__all__`, its node classes, and the names that the docs give."""
    from rclpy.node import Node

    import dmed_ros

    docs = Path(dmed_ros.__file__).parents[1] / "docs"
    text = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    found = {}
    for entry in pkgutil.walk_packages(dmed_ros.__path__, "dmed_ros."):
        if entry.name == "dmed_ros.__main__":
            continue
        module = importlib.import_module(entry.name)
        found[entry.name] = {
            name: describe(thing)
            for name, thing in vars(module).items()
            if name in getattr(module, "__all__", ())
            or (
                inspect.isclass(thing)
                and thing.__module__ == entry.name
                and (
                    issubclass(thing, Node | Exception)
                    or re.search(rf"{entry.name}\.{name}\b", text)
                )
            )
        }
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"\[(--[a-z-]+)", out.getvalue())))


def simulated(estimator, **options):
    """Every 20th round of a seeded run."""
    return simulate({**SCENARIO, "estimator": estimator}, **options).history[19::20].tolist()


def member(name, start_id, estimator):
    return Robot(name, start_id, Settings(**estimator), channel="air")


def conversation(estimator):
    """The rounds of b among three robots: it loses packets, c restarts, and a asks for a reset.

    A row is what b heard, what it read, and then what it sent and whether it was settled.
    """
    robots = {name: member(name, ord(name), estimator) for name in "abc"}
    sent, rows = dict.fromkeys(robots, b""), []
    for round_ in range(150):
        if round_ == 12:
            robots["c"] = member("c", 1000, estimator)
        if round_ == 25:
            robots["a"].reset()
        heard = dict.fromkeys(robots, sent["a"] + sent["b"] + sent["c"])
        heard["b"] = sent["a"] + sent["c"] * (round_ % 3 > 0)
        readings = {name: 10 * (ord(name) - 96) + round_ * ord(name) % 5 / 4 for name in robots}
        for name, robot in robots.items():
            robot.receive(heard[name])
            robot.step([readings[name]])
            sent[name] = encode(robot.packet())
        rows.append([heard["b"].hex(), readings["b"], sent["b"].hex(), robots["b"].settled])
    return rows


def save(path, data):
    """One line for each key, so that a diff can be read."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    save(folder / "interface.json", interface())
    save(folder / "flags.json", {command: flags(command) for command in COMMANDS})
    save(folder / "estimates.json", {name: simulated(given) for name, given in ESTIMATORS.items()})
    save(folder / "packets.json", {name: conversation(given) for name, given in ESTIMATORS.items()})
