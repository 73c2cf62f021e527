"""What a release has documented, and what it has stored. Each folder here is one's, by commit."""

import json
import shutil
from pathlib import Path

import pytest
from release import survey

from dmed_ros.consensus import decode, decode_all, encode
from dmed_ros.errors import MissingDependencyError, SettingsError
from dmed_ros.results import load_result, save_result
from dmed_ros.results.plots import save_pictures
from dmed_ros.simulation import simulate, sweep

HERE = Path(__file__).parent
INTERFACE, FLAGS, PACKETS = (
    json.loads((HERE / f"{name}.json").read_text())
    for name in ("c943a33/interface", "c943a33/flags", "a8f0dfc/packets")
)


def assert_takes(now, then, what):
    """Every call that suited the arguments `then` means the same with those of `now`."""
    positional = [given for given in then if given[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional, what
    assert [given for given in then if given not in now] == [], what
    required = [given for given in now if len(given) == 2 and not given[1].startswith("VAR")]
    assert [given for given in required if given not in then] == [], what


@pytest.mark.parametrize("path", INTERFACE)
def test_a_documented_name_still_takes_its_arguments(path):
    try:
        found = survey.describe(survey.find(path))
    except (ImportError, MissingDependencyError) as error:
        assert not getattr(error, "name", "").startswith("dmed_ros")
        pytest.skip(f"needs more of ROS 2: {error}")
    for member, arguments in INTERFACE[path].items():
        assert_takes(found[member] or [], arguments or [], member)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_still_has_its_flags(command):
    assert set(FLAGS[command]) <= set(survey.flags(command))


@pytest.mark.parametrize("rule", PACKETS)
def test_recorded_packets_decode_whole(rule):
    for heard, _, sent, _ in PACKETS[rule]:
        assert b"".join(map(encode, decode_all(bytes.fromhex(heard)))).hex() == heard
        assert decode(bytes.fromhex(sent)).name == "b"
    assert decode(bytes.fromhex(sent)).estimates == pytest.approx([20.5], abs=1)


@pytest.mark.parametrize("name", ["a8f0dfc/simulated", "c943a33/simulated", "c943a33/recorded"])
def test_a_saved_result_opens_whole_and_is_drawn(name, tmp_path):
    result, saved = load_result(HERE / name), json.loads((HERE / name / "result.json").read_text())
    assert result.as_json() == saved and result.true_median == [21, 21]
    assert all(path.stat().st_size for path in save_pictures(result, tmp_path))


def test_a_releases_recording_is_replayed_and_never_replaced(tmp_path):
    folder = shutil.copytree(HERE / "c943a33/recorded", tmp_path / "monday")
    result = simulate({"sensors": {"file": folder / "fleet.csv"}}, rule="census", rounds=40)
    assert result.estimates == {"tb1": 21, "tb2": 21, "tb3": 21}
    with pytest.raises(SettingsError, match="holds a recording"):
        save_result(result, folder)


def test_a_releases_sweep_goes_on(tmp_path):
    folder = shutil.copytree(HERE / "c943a33/sweep", tmp_path / "sweep")
    saved = json.loads((folder / "result.json").read_text())["rows"]
    scenario = {"rounds": 20, "sensors": {"values": [20, 21, 85]}}
    found = sweep(scenario, {"network.dropout": [0, 0.5, 0.7]}, out=folder, processes=1)
    kept = found.as_json()["rows"][:2]
    assert [row | {"fingerprint": ""} for row in kept] == [x | {"fingerprint": ""} for x in saved]


def test_but_not_as_another_sweep(tmp_path):
    folder = shutil.copytree(HERE / "c943a33/sweep", tmp_path / "sweep")
    scenario = {"rounds": 20, "sensors": {"values": [20, 22, 85]}}
    with pytest.raises(SettingsError, match=r"2 row\(s\) of another sweep"):
        sweep(scenario, {"network.dropout": [0, 0.5]}, out=folder, processes=1)
