"""Damaged files give a result or a message, and never a traceback."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.scenario.files.links import read_links
from dmed_ros.scenario.files.log import read_log
from dmed_ros.scenario.files.logs import read_logs
from dmed_ros.scenario.files.trace import read_trace

TABLES = [
    "time,robot_1,robot_2\ns,°C,°C\n10,20.5,\n11.5,,1234.5\n70,-3,22.125\n",
    "10,1,20.5\n11.5,2,1234.5\n70,1,-3\n70,2,22.125\n",
    "1700000000,1234,tb0,20.5,0.0\n1700000001,500001234,tb1,21.5,0.0\n",
    "datetime src dst pdr\n2024-03-08 12:00:00 1 2 0.5\n2024-03-08 12:00:09 2 1 75%\n",
    "Zeit;Wert\n8.3.99 12:00:00;1\xa0000,5\n9.3.99 12:00:00;21,5\n",
]
SCENARIOS = [
    "robots: 3\nnetwork: {topology: ring, dropout: 0.2}\nsensors:\n  values: [1, 2, 3]\n",
    "sensors: {file: {a: log.csv, b: log.csv}}\nevents:\n  - {round: 5, stuck: {b: 1}}\n",
    "estimator: &e {rule: census}\noverrides: {a: *e}\nnetwork: {edges: [[a, b]]}\n",
    json.dumps({"robots": 2, "rate": 5, "sensors": {"values": {"first": [1, 2]}, "noise": 1}}),
]
PIECES = [*",;\t \n\"'#%-.:/(e[]{}&*~\0\xa0（", "", "time", "1e999", "nan", "0", "\0\0\0", "null"]
READERS = [
    read_links,
    read_trace,
    read_log,
    lambda path: read_log(path, {"time": 1, "robot": 2, "value": 3}),
    lambda path: read_log(path, {"time": [1, 2], "robot": 3, "value": 4}),
    lambda path: read_logs({"a": path}),
]


@st.composite
def damaged(draw, texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 5))):
        at, lost = draw(st.integers(0, len(text))), draw(st.sampled_from([0, 1, 9]))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + lost :]
    return text


@pytest.mark.slow
@settings(max_examples=300)
@given(text=damaged(TABLES))
def test_a_table(saved, text):
    for reader in READERS:
        try:
            assert reader(saved(text))[0].robots
        except SettingsError as error:
            assert "data.csv" in str(error)


@settings(max_examples=300)
@given(text=damaged(SCENARIOS))
def test_a_scenario(saved, text):
    saved("time,value\n0,1\n", "log.csv")
    with contextlib.suppress(SettingsError):
        scenario = load_scenario(saved(text, "scenario.yaml"))
        scenario.verify()
        assert load_scenario(scenario.as_text()).robots == scenario.robots
