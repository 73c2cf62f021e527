"""Rewrite the docs' tables of settings from their definitions: `python docs/tables.py`.

A table follows a line `<!-- settings: module.Class -->`, or `module.Class without module.Other`.
A row stands once on a page. A test fails while a table is out of date. The bounds of numbers are
left out: the error for a wrong value gives them.
"""

import re
from pathlib import Path
from pkgutil import resolve_name

from dmed_ros.settings.parameters import Checked, Parameter

_TABLE = re.compile(r"(<!-- settings: (\S+)((?: without \S+)*) -->\n)(?:\|.*\n)*")
_PLAIN = re.compile(
    r"(a list, each )?(text|true or false|a (whole )?number(,? (from|at|above) .*)?|a mapping|"
    r"a ROS name|a path|a robot's name or number)"
)


def row(parameter: Parameter) -> str:
    default, accepts = parameter.default, parameter.kind.accepts
    if isinstance(default, bool):
        default = str(default).lower()
    elif isinstance(default, tuple):
        default = list(default)
    has_default = default not in (None, "", []) and not isinstance(default, Checked)
    shown = f"{default}" if has_default else "[…]" * accepts.startswith("a list")
    name = f"`{parameter.name}: {shown}`" if shown else f"`{parameter.name}`"
    takes = "" if _PLAIN.fullmatch(accepts) else f" Takes {accepts}."
    return f"| {name}{'†' * parameter.live} | {parameter.help}{takes} |\n"


def refreshed(page: Path) -> str:
    shown: set[str] = set()

    def table(match: re.Match[str]) -> str:
        others = [resolve_name(name).parameters() for name in match[3].split()[1::2]]
        parameters = resolve_name(match[2]).parameters()
        rows = [row(each) for x, each in parameters.items() if not any(x in y for y in others)]
        rows = [each for each in rows if each not in shown]
        shown.update(rows)
        heading = "† can be set while it runs" * any("†" in each for each in rows)
        return f"{match[1]}| Name and default | {heading} |\n|---|---|\n{''.join(rows)}"

    return _TABLE.sub(table, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(refreshed(page), encoding="utf-8")
