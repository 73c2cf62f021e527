"""What `dmed swarm` and `dmed gazebo` share: isolate, supervise, and report."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dmed_ros.cli import options
from dmed_ros.errors import RunError
from dmed_ros.executables import require_ros
from dmed_ros.parameter import integer, within

if TYPE_CHECKING:
    from dmed_ros.bringup.plan import Process
    from dmed_ros.scenario import Scenario


def add_isolation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--domain", metavar="N", help="use this ROS domain, not a free one")
    parser.add_argument(
        "--network",
        action="store_true",
        help="keep the ROS environment as it is, and so reach other machines",
    )


def start_timeout(scenario: Scenario) -> float:
    """Seconds for a swarm to come up, with room for a slow machine."""
    return 90 + len(scenario.robots) / 2 + 3 / scenario.rate


@contextlib.contextmanager
def result_path() -> Iterator[Path]:
    """Where the monitor leaves its result for `run_plan`."""
    with tempfile.TemporaryDirectory(prefix="dmed-") as folder:
        yield Path(folder) / "result"


def run_plan(plan: Sequence[Process], out: Path, arguments: argparse.Namespace) -> None:
    from dmed_ros.bringup.supervisor import Supervisor
    from dmed_ros.results import load_result, save_result

    try:
        with Supervisor(plan, _environment(arguments)) as supervisor:
            supervisor.wait()
    except RunError:
        if arguments.out and out.exists():  # the rounds that did run are not lost
            save_result(load_result(out), arguments.out)
        raise
    if out.exists():
        options.report(load_result(out), arguments)
    else:
        print("Stopped before the first round, so there is no result.", file=sys.stderr)


def _environment(arguments: argparse.Namespace) -> dict[str, str]:
    from dmed_ros.bringup.isolation import export_line, isolate, reserve_domain

    with within("--domain"):
        domain = None if arguments.domain is None else integer(0, 232).read(arguments.domain)
    require_ros()
    environment = dict(os.environ)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] {name}: {message}")
    if arguments.network:
        if domain is not None:
            environment["ROS_DOMAIN_ID"] = str(domain)
        return environment
    domain = reserve_domain() if domain is None else domain
    isolate(environment, domain)
    print(f"To join this swarm from another terminal:\n{export_line(domain)}", file=sys.stderr)
    return environment
