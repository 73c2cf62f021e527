"""`dmed swarm`: run a scenario on real ROS 2 nodes, without `ros2 launch`."""

import argparse

from dmed_ros.cli import options, ros_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--processes", metavar="N", help="share N processes among the robots")
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="run just these robots here, with no relay"
    )
    parser.add_argument(
        "--lockstep", action="store_true", help="go round by round, as fast as the nodes can"
    )
    ros_run.add_isolation(parser)
    options.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.bringup.plan import PlanOptions, plan_swarm, plan_warnings

    options.check_output(arguments)
    scenario = options.read_scenario(arguments)
    with ros_run.result_path() as out:
        chosen = PlanOptions(
            processes=arguments.processes,
            only=arguments.only or (),
            lockstep=arguments.lockstep,
            out=str(out),
            start_timeout_seconds=ros_run.start_timeout(scenario),
        )
        options.warn(plan_warnings(scenario, chosen))
        ros_run.run_plan(plan_swarm(scenario, chosen), out, arguments)
