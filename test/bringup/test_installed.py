"""Installed by pip, away from the checkout, the package finds its own examples."""

import os
import shutil
import sys

import pytest
from lab import ROOT


@pytest.mark.slow
def test_an_installed_copy_runs_the_built_in_example(lab):
    source, prefix = lab.folder / "source", lab.folder / "prefix"
    left_out = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=left_out)
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--ignore-installed")
    assert lab.run(*pip, "--prefix", prefix, source).wait() == 0
    shutil.rmtree(source)

    (package,) = prefix.glob("**/*-packages/dmed_ros")
    (command,) = prefix.glob("**/bin/dmed")
    path = {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(package.parent), os.getenv("PYTHONPATH")]))
    }
    swarm = lab.run(command, "swarm", "--rounds", 10, "--json", environment=path)
    assert len(swarm.result()["estimates"]) == 40
    assert f"{prefix}/share/dmed_ros/config/loopback.xml" in swarm.log
    assert lab.run(command, "check", "field/even", environment=path).wait() == 0


@pytest.mark.long
def test_pip_installs_the_example_rule_for_the_simulator_and_for_ros(lab, site):
    source = shutil.copytree(ROOT / "examples" / "wmsr", lab.folder / "source")
    assert lab.run(sys.executable, "-m", "pip", "install", "--target", site, source).wait() == 0
    scenario = lab.scenario(
        robots=7, rounds=8, network={"dropout": 0.3}, estimator={"rule": "wmsr", "max_faulty": 2}
    )
    simulated, on_ros = (
        lab.dmed(*words, scenario, "--json").result()["estimates"]
        for words in (["simulate"], ["swarm", "--lockstep"])
    )
    assert len(set(simulated.values())) > 1
    assert on_ros == pytest.approx(simulated, rel=0, abs=1e-9)
