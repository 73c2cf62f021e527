"""Liars on ROS: from the test kit, and in lockstep."""

import numpy as np
import pytest

from dmed_ros.bringup.plan import PlanOptions, plan_swarm
from dmed_ros.errors import SettingsError
from dmed_ros.results import load_result
from dmed_ros.scenario import load_scenario
from dmed_ros.scenario.events import LIES
from dmed_ros.simulation import simulate
from dmed_ros.testing import running_swarm

FIVE = {
    "robots": 5,
    "rate": 20,
    "network": {"topology": "complete"},
    "estimator": {"rule": "census"},
}
SOON = {"tolerance": 0, "timeout": 120}


@pytest.mark.slow
def test_the_probe_makes_a_robot_lie_and_watches_the_others():
    events = [{"round": 5, "lie": {1: "extreme"}}]
    with running_swarm(FIVE, signed=True, events=events, processes=1) as probe:
        assert list(probe.wait_for_agreement(4, **SOON)) == [f"robot_{n}" for n in range(2, 6)]
        probe.lie(2, "extreme")
        assert len(probe.wait_for_agreement(5, **SOON)) == 3
        probe.lie(1, "honest")
        probe.lie(2, "sybil")
        assert len(probe.wait_for_agreement(3, **SOON)) == 4
        probe.wait_for_settled(timeout=120)
        with pytest.raises(SettingsError, match="did you mean 'forge'"):
            probe.lie(1, "forged")


@pytest.mark.long
def test_lockstep_equals_the_simulator_under_every_lie_and_saves_no_key(lab):
    events = [{"round": 20, "lie": dict(enumerate(LIES, 1))}, {"round": 30, "join": [15]}]
    scenario = lab.scenario(
        **FIVE | {"robots": 15, "network": {"topology": "complete", "dropout": 0.5}},
        sensors={"noise": 0.1},
        rounds=45,
        signed=True,
        events=events,
    )
    out = lab.folder / "out"
    run = lab.dmed("swarm", scenario, "--lockstep", "--processes", 2, "--json", "--out", out)
    run.result()
    np.testing.assert_allclose(load_result(out).history, simulate(scenario).history, 0, 1e-9)
    saved = b"".join(path.read_bytes() for path in out.iterdir())
    assert b"PRIVATE" not in saved + run.log.encode()


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ({"signed": True}, {"only": (1,)}, "cannot share a signed scenario's throwaway keys"),
        ({"events": [{"round": 1, "lie": {1: "mute"}}]}, {"only": (1,)}, "told in the relay"),
    ],
)
def test_what_needs_one_machine_is_refused_across_several(keys, options, cause):
    with pytest.raises(SettingsError, match=cause):
        plan_swarm(load_scenario(FIVE, keys), PlanOptions(**options))
