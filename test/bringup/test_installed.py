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
