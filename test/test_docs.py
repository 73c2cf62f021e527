"""The docs say what the code does."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_tables_of_settings_are_current():
    pytest.importorskip("rclpy", reason="the nodes' settings need ROS 2")
    refreshed = runpy.run_path(ROOT / "docs" / "tables.py")["refreshed"]
    stale = [page.name for page in PAGES if refreshed(page) != page.read_text(encoding="utf-8")]
    assert not stale, "run python docs/tables.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "module",
    [
        "consensus",
        "settings",
        "scenario",
        "simulation",
        "simulation.baselines",
        "results",
        "bringup",
    ],
)
def test_the_public_interface_is_listed_whole(module):
    page = (ROOT / "docs" / "development.md").read_text("utf-8")
    (row,) = re.findall(rf"^\| `{module}` \|(.*)", page, re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", row)) == set(
        importlib.import_module(f"dmed_ros.{module}").__all__
    )


def test_the_guides_notebook_runs(site, capsys):
    page = (ROOT / "docs" / "own-rules.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1], {"__name__": "notebook"})
    assert capsys.readouterr().out.count(": 5.0") == 5
