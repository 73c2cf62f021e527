"""What `dmed swarm` and `dmed gazebo` share: isolate, supervise, and report."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmed_ros.cli import options
from dmed_ros.errors import RunError
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import within

if TYPE_CHECKING:
    from dmed_ros.bringup.plan import PlanOptions, Process
    from dmed_ros.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--processes", metavar="N", help="share N processes among the robots")
    parser.add_argument("--rviz", action="store_true", help="show the swarm in RViz")
    parser.add_argument("--domain", metavar="N", help="use this ROS domain, not a free one")
    parser.add_argument(
        "--network",
        action="store_true",
        help="keep the ROS environment as it is, and so reach other machines",
    )
    options.add_output(parser)


def run(
    scenario: Scenario,
    arguments: argparse.Namespace,
    make_plan: Callable[[PlanOptions, Path], Sequence[Process]],
    **more_options: Any,
) -> None:
    """Run the plan that `make_plan(options, scratch_folder)` returns, and report its result."""
    from dmed_ros.bringup.plan import PlanOptions, plan_warnings
    from dmed_ros.bringup.supervisor import Supervisor
    from dmed_ros.results import load_result
    from dmed_ros.results.storage import write_result

    kept = options.output_folder(arguments, scenario)
    with tempfile.TemporaryDirectory(prefix="dmed-") as folder:
        out = Path(folder) / "result"
        chosen = PlanOptions(
            processes=arguments.processes,
            rviz=arguments.rviz,
            out=str(out),
            # With room for a slow machine.
            start_timeout_seconds=90 + len(scenario.robots) / 2 + 3 / scenario.rate,
            **more_options,
        )
        plan = make_plan(chosen, Path(folder))
        options.warn(plan_warnings(scenario, chosen))
        try:
            with Supervisor(plan, _environment(arguments)) as supervisor:
                supervisor.wait()
        except RunError:
            if kept and out.exists():  # the rounds that did run are not lost
                write_result(load_result(out), kept)
            raise
        if out.exists():
            options.report(load_result(out), arguments, kept)
        else:
            print("Stopped before the first round, so there is no result.", file=sys.stderr)


def _environment(arguments: argparse.Namespace) -> dict[str, str]:
    from dmed_ros.bringup.isolation import DOMAIN, export_line, isolate, reserve_domain
    from dmed_ros.bringup.zenoh import start_router_for

    with within("--domain"):
        domain = None if arguments.domain is None else DOMAIN.read(arguments.domain)
    require_ros()
    environment = dict(os.environ)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] {name}: {message}")
    if arguments.network:
        if domain is not None:
            environment["ROS_DOMAIN_ID"] = str(domain)
        return environment
    domain = reserve_domain() if domain is None else domain
    isolate(environment, domain)
    start_router_for(environment)
    print(f"To join this swarm from another terminal:\n{export_line(domain)}", file=sys.stderr)
    return environment
