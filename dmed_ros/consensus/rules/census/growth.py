"""Whether a table has stopped growing, so that its votes are the whole group's."""

from dmed_ros.consensus.rules.census.table import Table

TURNOVER = 0.05  # the share of a complete table that may be new


def is_complete(table: Table, was_complete: bool) -> bool:
    # On slow links the next votes take longer to come. Until one comes back, assume the worst.
    delay = table.timeout_rounds if table.round_trip is None else table.round_trip
    since = table.now - table.patience() - min(delay, table.timeout_rounds)
    first_at = table.notes["first_at"][table.notes["arrived_at"] > since]
    # One robot that keeps coming back must not hold up the rest.
    arrivals = len(first_at) and len(first_at) - (first_at.min() <= since)
    return bool(since > 0 and arrivals <= TURNOVER * len(table.votes) * was_complete)
