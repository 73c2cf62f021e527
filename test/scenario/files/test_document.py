"""YAML as people type it."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from dmed_ros import limits
from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files import document
from dmed_ros.scenario.files.document import load_document, parse_yaml

CLEAN = 'robots: [a, "b"]\nnetwork:\n  dropout: 0.1\nevents:\n  - {round: 3, stuck: {a: -2}}\n'
BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.fixture(autouse=True, params=["libyaml", "python"])
def parser(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(document, "_PARSER", yaml.SafeLoader)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5e-06", 5e-06),
        ("1e9", 1e9),
        ("1.0e9", 1e9),
        ("-.5", -0.5),
        ("-.inf", -math.inf),
        ("010", 10),
        ("100_000", 100_000),
        ("1_2", "1_2"),
        ("1:30", "1:30"),
        ("2024-03-08", "2024-03-08"),
        ("[no, on, y, nan]", ["no", "on", "y", "nan"]),
        ("tRUE", True),
        ("False", False),
        ("'true'", "true"),
        ("!!str 1", "1"),
        ("~", None),
        ("", None),
        ("[1,5,2]", [1, 5, 2]),
        ("[[1,2], [2,3]]", [[1, 2], [2, 3]]),
        ("{7: 1, true: 2, null: 3}", {7: 1, "true": 2, "null": 3}),
        ('{"a":1,"b":[1e-07,null]}', {"a": 1, "b": [1e-07, None]}),
        ('{\n\t"a": [\n\t  1]}', {"a": [1]}),
    ],
)
def test_values(text, value):
    found = parse_yaml(text, "--set")
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("# 20 °C\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace('"b"', "“b”"),
        CLEAN.replace("-", "–"),
        CLEAN.replace("-2", "−2"),
        f"---\n{CLEAN}---\n",
    ],
)
def test_saved_in_other_ways(saved, content):
    assert load_document(saved(content)) == yaml.safe_load(CLEAN)


def test_merged_and_aliased_values_are_copies():
    found = parse_yaml("a: &a {x: [1], y: 2}\nb: {y: 3, <<: [*a, {x: 0, z: 4}]}\nc: *a", "s")
    assert found["b"] == {"x": [1], "y": 3, "z": 4}
    found["c"]["x"].append(2)
    assert found["a"]["x"] == [1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: the key 'a' is already on line 1"),
        ("a: 1\nnetwork: {dropout: 0,1}", "line 2: '0,1' looks like a decimal comma; write 0.1"),
        ("# é\nvalues: [1,5, 2,5]", "line 2: '1,5' looks like a decimal comma"),
        ("a: {rule:dmed}", "space after (the|each) colon"),
        ("a:\n  b: 1\n\tc: 2\n", "line 3: indented with a tab"),
        ("a: 1\n  b: 2\n", "line 2: not valid YAML at 'b: 2'"),
        ("a: [1, 2\nb: 2\n", "from line 1"),
        ('file: "C:\\Users\\me"', "forward slashes"),
        ("a: !!python/name:os.getcwd", "line 1: found the tag"),
        ("a: 1\n---\nb: 1", "line 3: a second document"),
        ("a: &a [*a]", "inside its own value"),
        ("a: *b", "has no &b"),
        ("a: {<<: 3}", "expects a mapping"),
        ("[a]: 1", "expected a word as a key"),
        pytest.param("a: " + "[" * 100_000, "deeper than the limit", id="deep"),
        pytest.param(BOMB, "limit of 500,000 values", id="aliases"),
        pytest.param("#" * (limits.MAX_SCENARIO_BYTES + 1), "limit of 4 MB", id="large"),
        ("- a\n- b", "found a list"),
        ("robots:3", "space after each colon"),
        ("", "empty"),
        ("# nothing\n", "empty"),
        (b"\x7fELF\x02\x01\x01\x00", "expected a text file"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_refusals_name_the_file_and_the_cause(saved, content, message):
    with pytest.raises(SettingsError, match=f"scenario.yaml.*{message}"):
        load_document(saved(content, "scenario.yaml"))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(SettingsError, match="no such file"):
        load_document(tmp_path / "absent.yaml")
    with pytest.raises(SettingsError, match="found a folder"):
        load_document(tmp_path)


def test_aliases_are_refused_under_a_memory_cap(saved):
    program = (
        "import pathlib, resource, sys\n"
        "from dmed_ros.scenario.files.document import load_document\n"
        "used = int(pathlib.Path('/proc/self/statm').read_text().split()[0])\n"
        "cap = used * resource.getpagesize() + 100 * 1024**2\n"
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))\n"
        "load_document(pathlib.Path(sys.argv[1]))"
    )
    root = Path(limits.__file__).parents[1]
    command = [sys.executable, "-c", program, str(saved(BOMB))]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=30)
    assert "limit of 500,000 values" in result.stderr
