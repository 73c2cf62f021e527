"""Programs and robots of a release keep working. `survey.py` recorded each folder beside this."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest
from release import survey

from dmed_ros.consensus import decode, encode
from dmed_ros.errors import MissingDependencyError

RELEASE = Path(__file__).with_name("a8f0dfc")
INTERFACE, FLAGS, ESTIMATES, PACKETS = (
    json.loads((RELEASE / f"{name}.json").read_text())
    for name in ("interface", "flags", "estimates", "packets")
)
# Outside literal mode the release averaged spikes and far neighbors in. These are the estimates
# with the guards against both, in the form of `survey.simulated`.
CORRECTED = json.loads(RELEASE.with_name("corrected_estimates.json").read_text())
# The release's `settled` went by another measure of the noise, and by the worst neighbor.
FOR_SETTLED = {"noises", "calm_rounds"}
# Its `tracking` lost the vote of c while that restarted, and so was off until the reset.
LOST_VOTE_ROUNDS, LOST_VOTE = range(14, 26), {"estimates", "details", "pulls"}
# Defaults that have changed on purpose, each with its step in CHANGELOG.rst.
NEW_DEFAULTS = {"sensor_timeout_seconds": None}


def imported(name):
    try:
        return importlib.import_module(name)
    except MissingDependencyError as error:
        pytest.skip(str(error))
    except ImportError as error:
        if error.name.startswith("dmed_ros"):
            raise
        pytest.skip(f"needs a ROS 2 with `{error.name}`")


def assert_takes(now, then, what):
    """Every call that suited the arguments `then` means the same with those of `now`."""
    then = [[*x[:2], NEW_DEFAULTS[x[0]]] if x[0] in NEW_DEFAULTS else x for x in then]
    positional = [given for given in then if given[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional, what
    assert [given for given in then if given not in now] == [], what
    required = [given for given in now if len(given) == 2 and not given[1].startswith("VAR")]
    assert [given for given in required if given not in then] == [], what


@pytest.mark.parametrize("path", INTERFACE)
def test_a_module_still_has_its_names_and_they_their_arguments(path):
    module = imported(path)
    for name, members in INTERFACE[path].items():
        found = survey.describe(getattr(module, name))
        assert members.keys() - found.keys() == set(), name
        for member, arguments in members.items():
            if arguments is not None:
                assert_takes(found[member], arguments, f"{name}.{member}")


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_still_has_its_flags(command):
    assert set(FLAGS[command]) <= set(survey.flags(command))


@pytest.mark.parametrize("rule", ESTIMATES)
def test_a_seeded_run_gives_the_same_estimates(rule):
    found = survey.simulated(survey.ESTIMATORS[rule])
    np.testing.assert_allclose(found, CORRECTED.get(rule, ESTIMATES[rule]), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found[-1], ESTIMATES[rule][-1], atol=0.05)


@pytest.mark.parametrize("rule", PACKETS)
def test_a_robot_among_the_releases_robots_answers_as_one_of_them(rule):
    robot = survey.member("b", ord("b"), survey.ESTIMATORS[rule])
    for round_, (heard, reading, sent, settled) in enumerate(PACKETS[rule]):
        robot.receive(bytes.fromhex(heard))
        robot.step([reading])
        answer, recorded = decode(encode(robot.packet())), decode(bytes.fromhex(sent))
        differ = {
            name
            for name, value in recorded._asdict().items()
            if getattr(answer, name) != pytest.approx(value, rel=1e-9)
        }
        has_kept_vote = rule == "tracking" and round_ in LOST_VOTE_ROUNDS
        assert differ - FOR_SETTLED <= (LOST_VOTE if has_kept_vote else set()), round_
        assert robot.settled == settled
