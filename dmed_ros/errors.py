"""The package's errors, sorted by whose fault they are."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_SHORTEST_MISTYPED = 5  # letters: `rate` is too near to `date`, and `rule` to `role`


class DmedError(Exception):
    """An error whose message is all that the user needs; commands print it with no traceback."""

    exit_status = 1


class SettingsError(DmedError, ValueError):
    """The user's input is wrong: a scenario, a parameter, a data file or an argument."""

    exit_status = 2


class PacketError(DmedError, ValueError):
    """Bytes from the network are not a packet that this version can read."""


class MissingDependencyError(DmedError):
    """The machine lacks something that the job needs, such as ROS 2 or Gazebo."""


class RunError(DmedError):
    """The input was sound, but the run failed."""


def nearest(word: object, known: Iterable[str]) -> str:
    """The known word that was probably meant; empty if none is near."""
    return "".join(get_close_matches(str(word).lower(), list(known), n=1))


def near_miss(word: str, known: Iterable[str]) -> str:
    """The known name that `word` is but for case, separators and one slip; empty if none is.

    That is stricter than `nearest`, for words that may be another program's own, as `robot_frame`
    and `alpha1` are.
    """

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    typed, found = letters(word), ""
    for name in known:
        if (meant := letters(name)) == typed:
            return name
        shared = sum(x.size for x in SequenceMatcher(None, typed, meant).get_matching_blocks())
        is_slip = max(len(typed), len(meant)) - shared == 1 and len(meant) >= _SHORTEST_MISTYPED
        if is_slip and not (typed[:-1] == meant[:-1] and typed[-1].isdigit()):
            found = found or name
    return found


def suggest(word: object, known: Iterable[str]) -> str:
    """End an error message with the known word nearest to `word`, or else with the choices."""
    choices = list(known)
    guess = nearest(word, choices)
    return f"did you mean '{guess}'?" if guess else f"expected one of: {some(choices, 24)}"


def some(items: Iterable[object], most: int = 8) -> str:
    """List items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def printable(text: str) -> str:
    """Text from the network, with no control characters, which would reach the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
