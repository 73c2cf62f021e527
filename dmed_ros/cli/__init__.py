"""The `dmed` command: one module for each subcommand.

Each has `add_arguments(parser)` and `run(arguments)`, and is imported only when it is chosen.
"""

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence

from dmed_ros import __version__
from dmed_ros.errors import DmedError

_COMMANDS = {
    "swarm": "run a scenario on real ROS 2 nodes",
    "simulate": "run a scenario without ROS",
    "gazebo": "run a scenario on robots in Gazebo",
    "record": "save a running fleet's readings and estimates",
    "check": "look for trouble in a scenario before running it",
    "sweep": "simulate every combination of some keys' values",
    "compare": "run the rules beside the baselines",
    "reproduce": "repeat the paper's experiment",
    "plot": "draw a saved run",
    "watch": "show every robot's vote, and who is broken",
    "keys": "make the keys with which robots sign their votes",
    "echo": "print the packets on a topic or a radio, decoded",
}
# For these, Ctrl-C is the ordinary way to finish, and gives status 0.
_RUN_UNTIL_STOPPED = ("swarm", "gazebo", "watch", "record", "echo")
_NOT_WRITTEN = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    chosen = words[0] if words else ""
    try:
        if chosen in _RUN_UNTIL_STOPPED and argv is None:
            from dmed_ros.signals import hold_signals

            hold_signals()
        arguments = _parser(chosen).parse_args(words)
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except DmedError as error:
        print(f"dmed {chosen}: error: {error}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print(f"dmed {chosen}: error: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"dmed {chosen}: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        if error.errno not in _NOT_WRITTEN:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for Python's last flush
        if error.errno == errno.EPIPE:  # the reader, such as `head`, has seen enough
            return 0
        target = error.filename or "the output"
        print(f"dmed {chosen}: error: cannot write {target}: {error.strerror}", file=sys.stderr)
        return 1
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dmed", description="Robots agree on the median of their readings, over lossy links."
    )
    parser.add_argument("--version", action="version", version=f"dmed_ros {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
