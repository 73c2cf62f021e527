"""`dmed echo`: print the packets on a topic, decoded."""

import argparse

from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topic", metavar="TOPIC", help="an outbox, an inbox or the shared topic")
    parser.add_argument("--count", metavar="N", help="stop after N packets")
    parser.add_argument("--json", action="store_true", help="print every field, one JSON a line")


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.settings.names import ros_name

    with within("--count"):
        count = None if arguments.count is None else integer(1).read(arguments.count)
    topic = ros_name(arguments.topic)
    require_ros()
    from dmed_ros.nodes.toolkit.echo import PacketEcho
    from dmed_ros.nodes.toolkit.process import run_node

    run_node(lambda: PacketEcho(topic, count, as_json=arguments.json))
