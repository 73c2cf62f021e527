"""The rules that tests run for, and packages that add rules."""

import re
from pathlib import Path

from dmed_ros.consensus.rules.iterative.rule import IterativeRule
from dmed_ros.consensus.rules.registry import BUILT_IN

WMSR = Path(__file__).resolve().parents[1] / "examples" / "wmsr"
EVERY_RULE = [*BUILT_IN, "wmsr"]  # with the fixture `wmsr`
ITERATIVE_RULES = [name for name, rule in BUILT_IN.items() if issubclass(rule, IterativeRule)]


def write_package(folder, module, source, *entry_points):
    """What pip leaves in site-packages, for a package of one module."""
    record = folder / f"{module}-0.1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 0.1.0\n")
    (record / "entry_points.txt").write_text("\n".join(["[dmed_ros.rules]", *entry_points]))
    (folder / f"{module}.py").write_text(source, encoding="utf-8")


def write_wmsr(folder):
    (entry_point,) = re.findall(r'"dmed_ros.rules": \["(.*)"\]', (WMSR / "setup.py").read_text())
    write_package(folder, "dmed_wmsr", (WMSR / "dmed_wmsr.py").read_text("utf-8"), entry_point)
