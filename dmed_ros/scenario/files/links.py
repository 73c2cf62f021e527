"""Read a links file: sender, receiver and delivery probability, a row for each direction."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import some
from dmed_ros.limits import MAX_LINKS
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.scenario.files.spelling import index_names
from dmed_ros.tables.cells import MISSING
from dmed_ros.tables.decimals import no_number, read_probabilities
from dmed_ros.tables.table import Table, read_table
from dmed_ros.tables.text import within_memory

_EXPECTED = "sender, receiver and delivery probability"


def read_links(path: Path) -> tuple[DeliveryTable, list[str]]:
    """Return the file's links, and warnings about it."""
    with within_memory(path):
        table = read_table(path)
        if len(table.rows) > MAX_LINKS:
            raise table.error(MAX_LINKS, f"more links than the limit of {MAX_LINKS:,}")
        columns = link_columns(table)
        delivery = read_delivery(table, columns)
        rows = np.flatnonzero(~np.isnan(delivery))
        if not len(rows):
            raise table.nothing_left(_EXPECTED)
        robots, senders, receivers = read_ends(table, columns, rows)
        _refuse_conflicts(table, rows, receivers * len(robots) + senders, delivery[rows])
        return DeliveryTable.constant(robots, senders, receivers, delivery[rows]), table.warnings()


def link_columns(table: Table) -> tuple[int, int, int]:
    """Find the sender's, the receiver's and the probability's column."""
    probability = table.find("delivery")
    named = [
        table.find("sender"),
        table.find("receiver"),
        table.find("loss") if probability is None else probability,
    ]
    others = [at for at in table.filled_columns() if at not in named and table.roles[at] != "note"]
    unnamed = named.count(None)
    if unnamed and len(others) != unnamed:
        count = len(others) + 3 - unnamed
        found = some(table.header or table.rows[0])
        hint = ", or a header that names them" if count > 3 else ""
        if count > 3 and table.delimiter == "," and not table.header:
            hint += "; with decimal commas, put semicolons between the cells"
        raise table.header_error(f"found {count} columns ({found}); expected {_EXPECTED}{hint}")
    sender, receiver, probability = (others.pop(0) if at is None else at for at in named)
    if table.header and unnamed:
        found = some(table.heading(at) for at in (sender, receiver, probability))
        table.note(table.header_line, f"took the columns {found} as {_EXPECTED}")
    return sender, receiver, probability


def read_delivery(
    table: Table, columns: tuple[int, int, int], used: Sequence[bool] | bool = True
) -> NDArray[np.float64]:
    """Return each `used` row's delivery probability; NaN for a row that is counted as skipped."""
    sender, receiver, probability = columns
    ends = zip(table.column(sender), table.column(receiver), strict=True)
    whole = np.array([a.lower() not in MISSING and b.lower() not in MISSING for a, b in ends])
    for row in np.flatnonzero(~whole).tolist():
        table.skip(table.lines[row], "no sender or no receiver")
    # A line of totals names no link, and its number must not be judged as a probability.
    delivery = read_probabilities(table, probability, whole & np.array(used))
    for row in np.flatnonzero(np.isnan(delivery)).tolist():
        table.skip(table.lines[row], no_number(table, row, probability))
    return 1 - delivery if table.roles[probability] == "loss" else delivery


def read_ends(
    table: Table, columns: tuple[int, int, int], rows: NDArray[np.intp]
) -> tuple[tuple[str, ...], NDArray[np.intp], NDArray[np.intp]]:
    """Return the robots that `rows` name, and each row's sender and receiver among them."""
    cells = [table.rows[row][column] for row in rows.tolist() for column in columns[:2]]
    robots, places = index_names(cells, lambda at, cause: table.error(rows[at // 2], cause))
    return robots, places[0::2], places[1::2]


def _refuse_conflicts(
    table: Table, rows: NDArray[np.intp], links: NDArray[np.intp], delivery: NDArray[np.float64]
) -> None:
    _, first, link = np.unique(links, return_index=True, return_inverse=True)
    conflicts = np.flatnonzero(delivery != delivery[first[link]])
    if len(conflicts):
        later, earlier = conflicts[0], first[link[conflicts[0]]]
        raise table.error(
            rows[later],
            f"this link delivers {delivery[later]:g} here, but {delivery[earlier]:g} on line "
            f"{table.lines[rows[earlier]]}; expected one row for each direction",
        )
