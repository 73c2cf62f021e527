"""`dmed swarm`: run a scenario on real ROS 2 nodes, without `ros2 launch`."""

import argparse

from dmed_ros.cli import options, ros_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="run just these robots here, with no relay"
    )
    parser.add_argument(
        "--lockstep", action="store_true", help="go round by round, as fast as the nodes can"
    )
    ros_run.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.bringup.plan import plan_swarm

    scenario = options.read_scenario(arguments)
    ros_run.run(
        scenario,
        arguments,
        lambda chosen, _: plan_swarm(scenario, chosen),
        only=arguments.only or (),
        lockstep=arguments.lockstep,
    )
