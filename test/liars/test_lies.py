"""A scenario's liars, in the simulator: what they do to a group without keys, and with."""

import numpy as np
import pytest
from consensus.signed_group import within_places

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.scenario.events import LIES
from dmed_ros.simulation import simulate
from dmed_ros.simulation.compare import compare
from dmed_ros.simulation.run import play
from dmed_ros.simulation.stepwise import StepwiseSwarm

SEVEN = {"robots": 7, "rounds": 60, "rule": "census", "network.topology": "complete"}


def lying(lies, round_=20):
    return [{"round": round_, "lie": lies}]


def played(scenario=None, **keys):
    """The estimates in each round, NaN for liars, and the swarm at the end."""
    loaded = load_scenario(scenario or {}, keys)
    swarm = StepwiseSwarm(loaded)
    return np.array([x[:, 0, 0] for x, _ in play(loaded, swarm, 1)]), swarm


@pytest.mark.sampled(2)
@pytest.mark.parametrize("kind", LIES)
def test_with_keys_three_liars_of_seven_move_the_rest_by_two_places_at_most(kind):
    estimates, swarm = played(**SEVEN, signed=True, events=lying(dict.fromkeys([1, 2, 3], kind)))
    assert np.isnan(estimates[20:, :3]).all()
    assert 4 <= estimates[5:, 3:].min() <= estimates[5:, 3:].max() <= 7
    assert swarm.settled == 1
    robot = swarm.robots[-1]
    assert (robot.dropped_packets > 0) == (kind in ("forge", "sybil", "flood"))
    assert robot.rule.details()["two_faced"].count("robot") == 3 * (kind == "two_faced")
    assert robot.estimate[0] == {"extreme": 7, "two_faced": 5.5}.get(kind, 4)


@pytest.mark.parametrize("kind", ["forge", "sybil", "flood"])
def test_without_keys_one_such_liar_takes_the_group_over(kind):
    estimates, swarm = played(**SEVEN, events=lying({1: kind}))
    assert estimates[-10:, 1:].max() > 1000 or swarm.settled == 0


@pytest.mark.parametrize("kind", ["extreme", "two_faced"])
def test_without_keys_a_robot_that_is_wrong_about_itself_has_one_vote(kind):
    estimates, _ = played(**SEVEN, events=lying({1: kind}))
    assert set(estimates[20:, 1:].ravel()) <= {4, 5}


@pytest.mark.parametrize("signed", [False, True])
def test_a_mute_robot_cuts_a_line_until_it_is_honest_again(signed):
    events = lying({2: "mute"}, 0) + lying({2: "honest"}, 30)
    estimates, _ = played(
        **SEVEN | {"robots": 3, "network.topology": "line"}, signed=signed, events=events
    )
    assert estimates[29, [0, 2]].tolist() == [1.5, 2.5]
    assert estimates[-1].tolist() == [2, 2, 2]


@pytest.mark.slow
def test_a_replay_brings_a_robot_that_has_left_back_only_where_all_have_forgotten_it():
    """This is the replay that docs/liars.md does not rule out."""
    events = [*lying({1: "replay"}, 0), {"round": 30, "leave": [4]}]
    keys = SEVEN | {"robots": 4, "rounds": 215, "signed": True}
    assert played(**keys, events=events)[1].robots[1].rule.voters == 3
    events += [{"round": 200, "join": [1, 2, 3]}]
    assert played(**keys, events=events)[1].robots[1].rule.voters == 4


@pytest.mark.parametrize("rule", ["dmed", "tracking"])
def test_every_lie_can_be_told_under_the_other_rules(rule):
    events = lying(dict(enumerate(LIES, 1)), 60)
    estimates, _ = played(**SEVEN | {"robots": 9, "rule": rule, "rounds": 120}, events=events)
    assert np.abs(estimates[-1, 7:] - estimates[59, 7:]).min() > 1


def test_a_lie_stays_within_its_space():
    keys = SEVEN | {"estimator.space": "degrees", "signed": True}
    _, swarm = played(**keys, events=lying({1: "extreme"}))
    assert swarm.robots[1].rule.report().high == [pytest.approx(151)]


def test_liars_count_toward_neither_the_true_median_nor_the_error():
    result = simulate({}, SEVEN, signed=True, events=lying({1: "two_faced", 2: "two_faced"}))
    assert (result.true_median, result.error["worst"][-1]) == ([5, 5], 0)


def test_compare_signs_only_census_and_leaves_the_baselines_out():
    found = compare(load_scenario("liars", {"rounds": 3}), 1)
    assert [entry.name for entry in found.entries] == ["dmed", "tracking", "census"]
    assert "the baselines" in found.left_out


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"signed": True, "rule": "dmed"}, "signed: true needs rule: census, found rule: dmed"),
        ({"signed": True, "overrides.2.rule": "tracking"}, "found rule: tracking"),
        ({"signed": True, "estimator.packet_bytes": 200}, "too small for signed votes"),
        ({"estimator.roster_file": "roster.yaml"}, "use signed: true"),
        ({"events": lying({1: "twofaced"})}, "did you mean 'two_faced'"),
        ({"events": lying({8: "mute"})}, "there is no robot 'robot_8'"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused(keys, cause):
    with pytest.raises(SettingsError, match=cause):
        load_scenario({}, SEVEN | keys).verify()


@pytest.mark.long
def test_twenty_liars_of_every_kind_among_41_on_a_lossy_ring():
    """The sound robots are half of the ring. They wait 210 rounds for the votes that they lack."""
    lies = {n: LIES[n % len(LIES)] for n in range(22, 42)}
    values = [7 * n % 41 for n in range(41)]
    keys = {"network.topology": "ring", "dropout": 0.1, "sensors.values": values}
    estimates, swarm = played(
        **SEVEN | keys | {"robots": 41, "rounds": 340}, signed=True, events=lying(lies, 0)
    )
    low, high = within_places(values[:21], 10)
    assert low <= estimates[100:, :21].min() <= estimates[100:, :21].max() <= high
    assert swarm.settled == 1
