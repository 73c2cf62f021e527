"""What liars do to each rule, and what signing costs.

    python benchmarks/liars.py error [PICTURE]   the error against the number of liars
    python benchmarks/liars.py bound             20 liars of each kind, against the bound
    python benchmarks/liars.py cost              CPU, bytes and rounds, with keys and without

The robots are the nodes' own. The exit status is 1 if the bound or the cost's target is missed.
"""

import itertools
import sys
import time
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
sys.path.insert(1, str(Path(sys.path[0], "examples", "wmsr")))

import networkx as nx
import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from dmed_wmsr import Wmsr
from field import print_heading, print_row
from matplotlib.figure import Figure

from dmed_ros.consensus import Robot, Settings, register_rule
from dmed_ros.results.metrics import arrival
from dmed_ros.results.plots import style
from dmed_ros.results.plots.saving import save_figure
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.scenario.events import LIES
from dmed_ros.simulation.run import play, run
from dmed_ros.simulation.stepwise import StepwiseSwarm
from dmed_ros.wire.envelope import _decode_once
from dmed_ros.wire.record import author_id
from dmed_ros.wire.signatures import Keyring, Signer

ROBOTS, COUNTS = 41, (0, 1, 3, 10, 20)
GRAPHS = {"well connected": 20, "sparse": 6}  # the mean degree
RULES = {
    "signed census": {"rule": "census", "signed": True, "rounds": 150},
    "census": {"rule": "census", "rounds": 150},
    "wmsr": {"rule": "wmsr", "rounds": 150},
    "tracking": {"rule": "tracking"},
    "dmed": {"rule": "dmed"},
}
MIXED = ("forge", *(kind for kind in LIES if kind != "forge"))
ATTACKS = {"extreme": ("extreme",), "mixed": MIXED}
MOST_COST = 1.5


def group(degree: int, robots: int = ROBOTS, **changes: object) -> Scenario:
    """True values from 20 to 25 in a shuffled order, no noise, and 10% loss."""
    values = np.random.default_rng(1).permutation(np.linspace(20, 25, robots)).tolist()
    network = {"topology": "geometric", "degree": degree} if degree else {"topology": "complete"}
    document = {"rounds": 400, "network": network, "sensors": {"values": values}}
    return load_scenario(document, {"dropout": 0.1, **changes})


def with_liars(scenario: Scenario, count: int, kinds: tuple[str, ...]) -> Scenario:
    """Drawn at random, among the robots without which the sound ones stay connected."""
    graph, draws = nx.Graph(scenario.network.two_way()[0].tolist()), np.random.default_rng(2)
    lies = {}
    for kind in itertools.islice(itertools.cycle(kinds), count):
        liar = draws.choice(sorted(set(graph) - set(nx.articulation_points(graph))))
        graph.remove_node(liar)
        lies[scenario.robots[liar]] = kind
    return load_scenario(scenario, {"events": [{"round": 0, "lie": lies}] * bool(lies)})


def error(picture: str = "") -> bool:
    register_rule("wmsr", Wmsr)
    print_heading("Graph", "Lies", "Rule", *(f"{count} liars" for count in COUNTS))
    rows = {}
    for (graph, degree), attack, rule in itertools.product(GRAPHS.items(), ATTACKS, RULES):
        rows[graph, attack, rule] = row = []
        for count in COUNTS:
            told = {"estimator.max_faulty": count} if rule == "wmsr" else {}
            scenario = with_liars(group(degree, **RULES[rule], **told), count, ATTACKS[attack])
            row.append(float(run(scenario).error["worst"][-20:].mean()))
        print_row(
            graph,
            attack,
            rule,
            *(f"{value:.2f}" if value < 10 else f"{value:.0f}" for value in row),
        )
    if picture:
        save_figure(partial(drawn, rows), Path(picture))
    return True


def drawn(rows: dict[tuple[str, str, str], list[float]]) -> Figure:
    figure = style.new_figure(9, 6)
    grid = figure.subplots(len(ATTACKS), len(GRAPHS), sharex=True, sharey=True)
    for axes, (attack, graph) in zip(grid.flat, itertools.product(ATTACKS, GRAPHS), strict=True):
        for number, rule in enumerate(RULES):
            color, dashes = style.line(number)
            look = {
                "color": color,
                "linestyle": dashes,
                "marker": "os^vD"[number],
                "zorder": 2 + number,
            }
            size = {"markersize": 4 + 5 * (not number), "linewidth": 1.5 + 1.5 * (not number)}
            axes.plot(COUNTS, rows[graph, attack, rule], label=rule, **look, **size)
        axes.set_yscale("symlog", linthresh=1)
        axes.set(title=f"{graph.capitalize()}, {attack} lies", xticks=COUNTS)
        style.dress(axes, f"liars among {ROBOTS} robots", "error of the worst sound robot")
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncol=len(RULES))
    return figure


def bound() -> bool:
    print_heading("Graph", "Lie", "Spread in round", "Most places off", "Settled from round")
    holds, liars = True, 20
    for (graph, degree), kinds in itertools.product(GRAPHS.items(), [*zip(LIES), MIXED]):
        signed = group(degree, **RULES["signed census"] | {"rounds": 280})
        scenario = with_liars(signed, liars, kinds)
        lying, swarm = scenario.events[0].lie, StepwiseSwarm(scenario)
        sound = [place for place, name in enumerate(scenario.robots) if name not in lying]
        authors = {author_id(scenario.robots[place]) for place in sound}
        votes = np.sort(scenario.truth.at(0)[sound, 0])
        counted, places, settled = [], [], []
        for estimates, _ in play(scenario, swarm, 1):
            tables = [swarm.robots[n].rule.table for n in sound]
            counted.append(all(authors <= set(each.authors(each.voting)) for each in tables))
            ranks = np.interp(estimates[sound, 0, 0], votes, range(len(votes)), -np.inf, np.inf)
            places.append(np.abs(ranks - (len(votes) - 1) / 2).max())
            settled.append(swarm.settled == 1)
        if not (any(counted) and any(settled)):
            sys.exit(f"{graph}, {kinds}: the sound votes never spread, or not all robots settled")
        spread, first = counted.index(True), settled.index(True)
        holds &= all(counted[spread:] + settled[first:]) and max(places[spread:]) <= liars / 2
        name = kinds[0] if len(kinds) == 1 else "mixed"
        print_row(graph, name, spread + 1, f"{max(places[spread:]):.1f}", first + 1)
    return holds


def round_seconds(robots: int, rounds: int = 200) -> tuple[float, float, float, float]:
    """One robot's CPU without keys and with, that of the bare operations, and its checks.

    It hears all others, and shares no cache with them. The three take turns, against drift.
    """
    keys = {f"robot_{n}": Ed25519PrivateKey.generate() for n in range(robots)}
    public, settings = {name: key.public_key() for name, key in keys.items()}, Settings("census")
    own, shared = Keyring(public), Keyring(public)
    plain = [Robot(name, n, settings) for n, name in enumerate(keys)]
    signing = [
        Robot(name, 1, settings, signer=Signer(key, shared if n else own))
        for n, (name, key) in enumerate(keys.items())
    ]
    text, (key, checker) = bytes(50), (keys["robot_0"], public["robot_0"])
    seconds, packets, draws = np.zeros(3), [b"", b""], np.random.default_rng(1)
    for _ in range(rounds):
        for kind, fleet in enumerate((plain, signing)):
            _decode_once.cache_clear()
            sent = []
            for n, robot in enumerate(fleet):
                reading, began = [draws.normal(n, 0.1)], time.process_time()
                robot.receive(packets[kind])
                robot.step(reading)
                sent.append((robot.send(), robot.settled)[0])
                seconds[kind] += (time.process_time() - began) * (n == 0)
            packets[kind] = b"".join(sent)
        began, signature = time.process_time(), key.sign(text)
        for _ in range(robots - 1):
            checker.verify(signature, text)
        seconds[2] += time.process_time() - began
    return (*(seconds / rounds), signing[0].rule.details()["signature_checks"] / (rounds - 1))


def cost() -> bool:
    print_heading("Robots", "No keys, ms", "Keys, ms", "Bare, ms", "Added ÷ bare", "Checks a round")
    ratios = []
    for robots in (10, ROBOTS):
        plain, signed, bare, checks = round_seconds(robots)
        ratios.append((signed - plain) / bare)
        times = (f"{1000 * each:.2f}" for each in (plain, signed, bare))
        print_row(robots, *times, f"{ratios[-1]:.2f}", f"{checks:g}")
    print()
    print_heading(
        "Robots", "Graph", "Keys", "Bytes a round", "Exact from round", "Settled from round"
    )
    for robots, degree, signed in itertools.product((10, ROBOTS), (0, 6), (False, True)):
        result = run(group(degree, robots, rule="census", signed=signed, rounds=100))
        rounds = (arrival(values, 0) for values in (result.error["worst"], 1 - result.settled))
        graph, size = "sparse" if degree else "complete", f"{result.bytes_per_robot_round:.0f}"
        print_row(robots, graph, "yes" if signed else "no", size, *rounds)
    return max(ratios) <= MOST_COST


if __name__ == "__main__":
    tables = {table.__name__: table for table in (error, bound, cost)}
    if not sys.argv[1:] or sys.argv[1] not in tables:
        sys.exit(__doc__)
    sys.exit(not tables[sys.argv[1]](*sys.argv[2:]))
