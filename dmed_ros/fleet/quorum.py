"""Whether some members speak for all. Any two sets that do have a member in common."""

from collections.abc import Set


def is_quorum(some: Set[int], members: Set[int]) -> bool:
    """More than half, or half and the lowest: the dynamic linear voting of Jajodia and Mutchler."""
    lead = 2 * len(some & members) - len(members)
    return lead > 0 or (lead == 0 and bool(members) and min(members) in some)
