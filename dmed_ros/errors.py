"""The package's errors, sorted by whose fault they are."""

from collections.abc import Iterable
from difflib import get_close_matches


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
