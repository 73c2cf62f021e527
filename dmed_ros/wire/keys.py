"""What a record is about, by its key. Those of the fleet are odd, and those of the votes even."""

from dmed_ros.limits import MAX_QUANTITIES, MAX_THINGS

HEARTBEAT, NAME = 0, 1
RULE_KEYS, FLEET_KEYS = 0, 1  # what is left of a key from 2, over 2

STATUS, ROSTER_STATUS, FIRST_PIECE = 3, 5, 7

# A robot's named quantities have these keys, plus `BLOCK` times their places from 1.
DEFINITION, VOTE, RESET, MOTION = 0, 2, 4, 6
BLOCK = 8

FIRST_THING = BLOCK * (MAX_QUANTITIES + 1)
MOST_KEYS = FIRST_THING + 2 * MAX_THINGS


def is_of_thing(key: int) -> bool:
    return key >= FIRST_THING and key & 1 == RULE_KEYS
