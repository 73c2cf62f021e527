"""Input past a limit is refused with that limit's name, also where memory is short."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from dmed_ros import limits

ROOT = Path(__file__).resolve().parents[2]
# One process for all cases, since loading SciPy takes longer than any refusal.
UNDER_A_CAP = """
import contextlib, io, json, pathlib, resource, sys
import dmed_ros.network.topology, dmed_ros.simulation
from dmed_ros.cli import main

used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 150 * 1024**2,) * 2)
for path in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as err:
        print(json.dumps([main(["simulate", path]), err.getvalue()]))
"""
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
CASES = {
    "robots": ("robots: 100001", "robots: expected a whole number from 1 to 100,000"),
    "robots by name": (f"robots: {list(range(100_001))}", "expected 1 to 100,000 robots"),
    "links": ("{robots: 50000, rounds: 1}", "directed links; the limit is 5,000,000"),
    "links in range": (
        "{robots: 20000, rounds: 1, network: {topology: geometric, radius: 1}}",
        "directed links; the limit is 5,000,000",
    ),
    "links for a connectivity": (
        "{robots: 50000, rounds: 1, network: {topology: geometric, connectivity: 1.8}}",
        "directed links; the limit is 5,000,000",
    ),
    "neighbors": (
        f"{{robots: 2, estimator: {{neighbors: {list(range(1001))}}}}}",
        "neighbors: found 1001; the limit is 1000",
    ),
    "fields": (f"sensors: {{values: [{list(range(17))}]}}", "expected 1 to 16 numbers"),
    "name": (f"robots: [{'a' * 201}]", "longer than the limit of 200"),
    "scenario size": ("#" * (limits.MAX_SCENARIO_BYTES + 1), "larger than the limit of 4 MB"),
    "table size": ("network: {links: huge.csv}", "huge.csv: larger than the limit of 256 MB"),
    "unpacked size": ("network: {trace: huge.k7.gz}", "huge.k7.gz: too large for the memory"),
    "rows": ("sensors: {file: long.csv}", "long.csv: too large for the memory that is free. Read"),
    "nesting": ("robots: " + "[" * 100_000, "nested deeper than the limit of 20 levels"),
    "aliases": (ALIASES, "limit of 500,000 values, with aliases expanded"),
    "circular alias": ("robots: &all [*all]", "the alias *all is inside its own value"),
    "rounds": ("{robots: 100, rounds: 1000000}", "by ulimit -v"),
    "links that do not fit": ("robots: 2200", "memory (2,200 robots, 4,837,800 links"),
    "links that cannot be counted first": (
        "{robots: 2200, network: {topology: geometric, radius: 2}}",
        "2,200 robots is too large for the memory",
    ),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_DATA_BYTES + 1)
    (folder / "huge.k7.gz").write_bytes(gzip.compress(b"1,2,0.5\n" * 2**17) * 300)
    (folder / "long.csv").write_bytes(b"time,robot,value\n" + b"1234,tb1,20.5\n" * 10**6)
    paths = [folder / f"{number}.yaml" for number in range(len(CASES))]
    for path, (text, _) in zip(paths, CASES.values(), strict=True):
        path.write_text(text)
    printed = subprocess.check_output(
        [sys.executable, "-c", UNDER_A_CAP, *paths],
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        timeout=120,
    )
    return dict(zip(CASES, map(json.loads, printed.splitlines()), strict=True))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
@pytest.mark.parametrize("case", CASES)
def test_past_a_limit(refusals, case):
    status, message = refusals[case]
    assert CASES[case][1] in message
    assert (status, message.count("\n")) == (2, 1)
