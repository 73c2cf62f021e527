"""Looking for trouble in a scenario without running it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus import Forecast
from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.spaces import LINE
from dmed_ros.errors import DmedError, some
from dmed_ros.network.spectrum import algebraic_connectivity, groups, largest_eigenvalue
from dmed_ros.results.metrics import median_set
from dmed_ros.results.result import FORMAT
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.roster import Roster
from dmed_ros.sensing.misfits import quaternion_warning, seam_warning
from dmed_ros.simulation.choice import rule_engine
from dmed_ros.simulation.run import ignored_keys, play, require_fit, rounds_of

_SHOWN = 4  # examples in a message
_SHIFT_STEPS = 37  # through a run; a prime, so that they seldom keep time with a periodic drift


@dataclass(frozen=True)
class Review:
    robots: int
    rule: str
    two_way_links: int | None  # None, like the next three, where links follow live positions
    one_way_links: int | None
    lambda2: float | None  # of the mean Laplacian over the two-way links
    groups: list[list[str]] | None
    rare_links: list[tuple[str, str]]  # sender and receiver
    conditions: dict[str, bool]  # of the rule's theorem, if it has one
    warnings: list[str]
    notes: list[str]  # what could not be judged
    in_use: dict[str, list[float]] = field(default_factory=dict)  # what the group may choose

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self)}

    def summary(self) -> str:
        lines = [f"{self.robots} robots, rule {self.rule}"]
        if self.groups is not None:
            lines += [
                f"links: {self.two_way_links} two-way, {self.one_way_links} one-way",
                f"lambda2 of the mean Laplacian: {self.lambda2:.4g}",
                f"groups: {len(self.groups)}" + " (connected)" * (len(self.groups) == 1),
            ]
            if len(self.groups) > 1:
                lines += [f"  {len(group)}: {some(group)}" for group in self.groups[:20]]
                lines += [f"  and {len(self.groups) - 20} more"] * (len(self.groups) > 20)
        if self.conditions:
            lines.append("the theorem's conditions:")
            lines += [f"  {'ok    ' if ok else 'BROKEN'}  {t}" for t, ok in self.conditions.items()]
        for name, values in self.in_use.items():
            lines.append(f"{name} in use: " + " ".join(f"{value:.3g}" for value in values))
        lines += [f"note: {note}" for note in self.notes]
        lines += [f"warning: {warning}" for warning in self.warnings] or ["no trouble found"]
        return "\n".join(lines)


def review(scenario: Scenario) -> Review:
    settings, sensors, network = scenario.estimator, scenario.sensors, scenario.network
    robots, warnings = scenario.robots, scenario.verify()
    conditions = settings.of_rule.conditions(sensors.bias_decay if sensors.bias else 1.0)
    forecast = _forecast(scenario)
    warnings += [] if sensors.topic else reading_warnings(scenario)
    warnings += [*settings.of_rule.review(forecast), *_mismatches(scenario)]
    notes, in_use = [*settings.of_rule.notes(forecast)], settings.of_rule.in_use(forecast)
    if sensors.topic:
        notes.append("the sensors are live, so it runs only on ROS, and dmed simulate refuses it")
    else:
        warnings += _obstacles(scenario)
    verdicts = conditions, warnings, notes, in_use

    if scenario.needs_live_poses:
        notes.append("the links follow live positions, so the network is not judged here")
        return Review(len(robots), settings.rule, None, None, None, None, [], *verdicts)
    if scenario.file.network.motion:
        heard = network.mean_delivery().sum() / len(robots)
        notes.append(
            "the robots move, so the links are means over the run, and the network may split for "
            f"a while; a robot hears {heard:.1f} others in an average round"
        )
    elif scenario.file.network.range_meters:
        notes.append("the links are those at the spawn poses")
    pairs, delivery = network.two_way()
    one_way = int(np.count_nonzero(network.mean_delivery())) - 2 * len(pairs)
    rare = _rare_links(scenario)
    directed = not settings.of_rule.needs_two_way_links
    ends = np.column_stack([network.senders, network.receivers])
    usable = ends[network.mean_delivery() > 0] if directed else pairs
    warnings += _splits(scenario, usable, directed)
    if settings.of_rule.reuses_packets:
        warnings += _timeouts(scenario, pairs, rare)
    return Review(
        len(robots),
        settings.rule,
        len(pairs),
        one_way,
        algebraic_connectivity(len(robots), pairs, delivery),
        [[robots[n] for n in group] for group in groups(len(robots), usable, directed)],
        rare,
        *verdicts,
    )


def _obstacles(scenario: Scenario) -> list[str]:
    """What `dmed simulate` would say, up to the end of its first round."""
    try:
        require_fit(scenario, trials=1)
        next(play(scenario, rule_engine(scenario, 1), 1))
    except DmedError as error:
        return [f"dmed simulate refuses it: {error}"]
    return ignored_keys(scenario)


def _forecast(scenario: Scenario) -> Forecast:
    rounds, network, robots = rounds_of(scenario), scenario.network, scenario.robots
    is_live, noise = bool(scenario.sensors.topic), scenario.sensors.noise
    shift = None if is_live else _median_shift(scenario)
    readings = [] if is_live else _columns(_values(scenario, rounds // 2))
    if scenario.needs_live_poses:
        return Forecast(rounds, shift, {}, False, lambda: 0.0, readings, noise)
    (pairs, weaker), there = network.two_way(), network.mean_delivery()
    back = np.where(network.reverse >= 0, there[network.reverse], 0.0)
    return Forecast(
        rounds,
        shift,
        dict(zip(robots, np.bincount(pairs.ravel(), minlength=len(robots)).tolist(), strict=True)),
        int(np.count_nonzero(there)) > 2 * len(pairs) or not np.allclose(there, back),
        lambda: largest_eigenvalue(len(robots), pairs, weaker),
        readings,
        noise,
    )


def _rosters(scenario: Scenario) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Who is present at the start, and after each round with an event."""
    roster = Roster(scenario)
    for round_ in sorted({0, *(event.round for event in scenario.events)}):
        roster.enter(round_)
        if scenario.rounds is None or round_ < scenario.rounds:
            yield round_, roster.present


def _values(scenario: Scenario, round_: int) -> NDArray[np.float64]:
    """The true values of those who are present."""
    present = [present for since, present in _rosters(scenario) if since <= round_][-1]
    return scenario.truth.at(round_)[present].clip(-LARGEST, LARGEST)


def _columns(values: NDArray[np.float64]) -> list[list[float]]:
    """For each field, the values of those who have one."""
    return [column[~np.isnan(column)].tolist() for column in values.T]


def reading_warnings(scenario: Scenario) -> Iterator[str]:
    """Where the rule's settings do not suit the true values: at most one for each field."""
    settings, rounds = scenario.estimator.of_rule, rounds_of(scenario)
    samples = [_values(scenario, round_) for round_ in (rounds // 2, rounds - 1, 0)]
    is_plain = scenario.statistic.space is LINE
    if is_plain and (warning := quaternion_warning(scenario.labels, samples[0].tolist())):
        yield warning
        return
    for index, columns in enumerate(zip(*map(_columns, samples), strict=True)):
        seam = is_plain and seam_warning([value for column in columns for value in column])
        if verdict := seam or settings.review_readings(columns):
            yield f"{scenario.labels[index]}: {verdict}" if scenario.labels else verdict


def _median_shift(scenario: Scenario) -> float:
    rounds = rounds_of(scenario)
    moments = [k * (rounds - 1) // _SHIFT_STEPS for k in range(_SHIFT_STEPS + 1)]
    thetas = np.array([median_set(_values(scenario, round_)) for round_ in moments])
    shifts = np.fmax.reduce(thetas[..., 0]) - np.fmin.reduce(thetas[..., 1])
    return float(np.nan_to_num(shifts).max(initial=0))


def _mismatches(scenario: Scenario) -> Iterator[str]:
    shared = scenario.estimator.rule, scenario.estimator.fingerprint()
    own = {robot: scenario.node_settings(robot) for robot in scenario.file.overrides or ()}
    if odd := [robot for robot, each in own.items() if (each.rule, each.fingerprint()) != shared]:
        yield (
            f"overrides give {some(odd, _SHOWN)} another rule or other gains than the estimator's; "
            "a group finds its median only if all robots share them"
        )


def _splits(scenario: Scenario, pairs: NDArray[np.intp], directed: bool) -> Iterator[str]:
    """Only the first: later ones mostly repeat it."""
    for round_, present in _rosters(scenario):
        found = groups(len(present), pairs[present[pairs].all(axis=1)], directed)
        found = [group for group in found if present[group[0]]]
        if len(found) > 1:
            apart = some((scenario.robots[n] for group in found[1:] for n in group), _SHOWN)
            when = "" if present.all() else f"from round {round_}, "
            path = "path leads there and back" if directed else "two-way path leads"
            yield (
                f"{when}the network is split into {len(found)} groups, and each will find its own "
                f"median; no {path} from the largest to {apart}"
            )
            return


def _rare_links(scenario: Scenario) -> list[tuple[str, str]]:
    network, robots = scenario.network, scenario.robots
    delivery = network.mean_delivery()
    two_way = (network.reverse >= 0) & (delivery > 0) & (delivery[network.reverse] > 0)
    rare = two_way & (delivery * scenario.estimator.link_timeout_rounds < 1)
    if scenario.file.network.path_loss or scenario.file.network.motion:
        # Far robots always have such links. They matter only if the others leave the group split.
        others = np.column_stack([network.senders, network.receivers])[two_way & ~rare]
        rare &= len(groups(len(robots), others)) > 1
    ends = zip(network.senders[rare], network.receivers[rare], strict=True)
    return [(robots[sender], robots[receiver]) for sender, receiver in ends]


def _timeouts(
    scenario: Scenario, pairs: NDArray[np.intp], rare: list[tuple[str, str]]
) -> Iterator[str]:
    losses, delivery = scenario.network.losses, scenario.network.mean_delivery()
    timeout = scenario.estimator.link_timeout_rounds
    if rare:
        examples = some((f"{sender} to {receiver}" for sender, receiver in rare), _SHOWN)
        gap = 1 / np.median(delivery[(delivery > 0) & (delivery * timeout < 1)])
        yield (
            f"{len(rare)} of {2 * len(pairs)} link directions deliver more rarely than they time "
            f"out (link_timeout_rounds = {timeout}): {examples}. They come and go until the "
            "timeout has stretched; if the group needs them, set link_timeout_rounds to "
            f"{3 * gap:.0f}"
        )
    if (losses.burst_rounds or 0) > timeout and np.any(delivery < 1):
        yield (
            f"outages last {losses.burst_rounds:g} rounds on average, so links will time out "
            f"(link_timeout_rounds = {timeout}); set link_timeout_rounds to "
            f"{3 * losses.burst_rounds:.0f}"
        )
