"""Rewrite the docs' tables of settings from their definitions: `python docs/tables.py`.

A table follows a line `<!-- settings: module.Class -->`. A test fails while one is out of date.
Bounds that only keep numbers from overflowing are left out.
"""

import importlib
import re
from pathlib import Path

from dmed_ros.settings.parameters import Checked, Parameter
from dmed_ros.settings.radio import RadioParameters

_TABLE = re.compile(r"(<!-- settings: (\S+)\.(\w+) -->\n)(?:\|.*\n)*")


def row(parameter: Parameter, has_live: bool) -> str:
    default = parameter.default
    if isinstance(default, bool):
        shown = f"`{str(default).lower()}`"
    elif default in (None, "", ()) or isinstance(default, Checked):
        shown = ""
    else:
        shown = f"`{list(default) if isinstance(default, tuple) else default}`"
    accepts = re.sub(r" to [\d,]{13,}|, at (least -|most )1e\+\d+", "", parameter.kind.accepts)
    live = ["yes" * parameter.live] * has_live
    cells = [f"`{parameter.name}`", shown, accepts, *live, parameter.help]
    return f"| {' | '.join(cells)} |\n"


def table(match: re.Match[str]) -> str:
    settings = getattr(importlib.import_module(match[2]), match[3])
    apart = {} if settings is RadioParameters else RadioParameters.parameters()
    parameters = [each for name, each in settings.parameters().items() if name not in apart]
    has_live = any(parameter.live for parameter in parameters)
    heading = f"| Name | Default | Accepts |{' Live |' * has_live} |\n{'|---' * (4 + has_live)}|\n"
    return match[1] + heading + "".join(row(parameter, has_live) for parameter in parameters)


def refreshed(page: Path) -> str:
    return _TABLE.sub(table, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(refreshed(page), encoding="utf-8")
