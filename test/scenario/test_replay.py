"""A recorded sample counts for as long as it would on a node."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.scenario.files.recording import NO_VALUE, Recording
from dmed_ros.scenario.replay import Replay
from dmed_ros.sensing.pace import Pace
from dmed_ros.simulation import simulate


def replay(times, values=None, timeout=None, rate=10):
    """One sensor, beside another that keeps the recording going."""
    values = [1.0] * len(times) if values is None else values
    owners = [0] * len(times) + [1]
    recording = Recording.from_samples("ab", ["x"], [*times, 1e4], owners, [*values, 0])
    return Replay(recording, [timeout, None], rate)


@settings(max_examples=40)
@given(st.lists(st.sampled_from([1, 4, 8, 40, 60, 160]), max_size=8), st.sampled_from([None, 0, 2]))
def test_it_expires_and_is_awaited_as_by_a_nodes_own_pace(gaps, timeout):
    arrivals = np.cumsum([0, *gaps]).tolist()  # in quarters of a second
    played = replay([each / 4 for each in arrivals], timeout=timeout, rate=4)
    pace, age = Pace(timeout), 0.0
    for round_ in range(arrivals[-1] + 500):
        pace.advance(0.25, has_arrival=round_ in arrivals)
        age = 0.0 if round_ in arrivals else age + 0.25
        heard, counts = played.at(round_ / 4), pace.is_in_time(age)
        assert np.isfinite(heard.values[0, 0]) == counts
        assert heard.is_awaited[0] == (not counts and pace.may_follow(age))


@pytest.mark.parametrize(("instead", "end"), [(np.nan, 7), (NO_VALUE, 3)])
def test_a_miss_leaves_the_last_reading_and_a_drivers_no_value_ends_it(instead, end):
    played = replay(range(30), [1.0] * 3 + [instead] * 27)
    assert played.at(end - 0.05).values[0] == 1 and np.isnan(played.at(end + 0.05).values[0])


def log_of(tmp_path, *rows):
    (tmp_path / "log.csv").write_text("\n".join(["time,a,b,c", *rows]))
    return {"sensors": {"file": tmp_path / "log.csv"}, "estimator": {"rule": "census"}}


@pytest.mark.slow
@pytest.mark.sampled("census")
@pytest.mark.parametrize("rule", ["census", "tracking", "dmed"])
def test_under_every_rule_the_vote_goes_with_the_sample(tmp_path, rule):
    scenario = log_of(tmp_path, "0,1,2,9", "1,1,2,9", *(f"{n},,,9" for n in range(2, 99)))
    result = simulate(scenario, rule=rule, rounds=900)
    assert result.medians[[60, 61], 0, 0].tolist() == [2, 9]
    assert result.history[-1] == pytest.approx(9, abs=0.3)


def test_the_timeout_is_of_the_recordings_time_and_may_be_one_robots(tmp_path, recwarn):
    scenario = log_of(tmp_path, "0,1,2,9", "1,1,2,9", *(f"{n},,,9" for n in range(2, 30)))
    given = {"sensors.seconds_per_round": 1, "overrides": {"a": {"sensor_timeout_seconds": 20}}}
    found = simulate(scenario, given, rounds=25).medians[[6, 7, 21, 22], 0].tolist()
    assert found == [[2, 2], [1, 9], [1, 9], [9, 9]] and not recwarn.list


def test_after_the_recordings_end_its_values_hold_but_nobody_is_settled(tmp_path):
    scenario = log_of(tmp_path, "0,1,2,9", "1,1,2,9")
    result = simulate(scenario, rounds=70)
    assert result.settled[[60, 61]].tolist() == [1, 0]
    assert result.true_median == [2, 2] and set(result.estimates.values()) == {2}
    assert np.isnan(load_scenario(scenario).truth.on_ros(61)).all()
    assert simulate(scenario, {"estimator.sensor_timeout_seconds": 0}, rounds=70).settled[-1] == 1


def test_a_sensor_that_begins_late_is_awaited(tmp_path):
    scenario = log_of(tmp_path, *(f"{n},21,21.2,{'25' * (n > 3)}" for n in range(9)))
    assert simulate(scenario, rounds=80).settled[[35, -1]].tolist() == [0, 1]


def test_a_long_gap_is_named_and_a_run_that_would_end_in_it_is_refused(tmp_path):
    scenario = log_of(tmp_path, *(f"{n + 7200 * (n > 3)},1,2,{n}" for n in range(9)))
    with pytest.raises(SettingsError, match="gap of 2 hours after 3 s"):
        simulate(scenario)
    with pytest.warns(UserWarning, match="gap of 2 hours after 3 s"):
        assert simulate(scenario, {"sensors.seconds_per_round": 1000}, rounds=20).rounds == 20
    with pytest.raises(SettingsError, match="the recording ends after 7208 s"):
        simulate(scenario, {"sensors.start_seconds": 8000})
