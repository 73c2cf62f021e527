"""`dmed echo`: print the packets on a topic or a radio, decoded."""

import argparse
from itertools import chain, islice

from dmed_ros.cli import radio
from dmed_ros.errors import SettingsError
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "topic", nargs="?", metavar="TOPIC", help="an outbox, an inbox or the shared topic"
    )
    parser.add_argument("--count", metavar="N", help="stop after N packets")
    parser.add_argument("--json", action="store_true", help="print every field, one JSON a line")
    radio.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.settings.names import ros_name

    with within("--count"):
        count = None if arguments.count is None else integer(1).read(arguments.count)
    on_air = radio.read(arguments)
    if (arguments.topic is None) == (on_air is None):
        raise SettingsError("expected either a TOPIC, or --udp-port or --serial-port")
    if on_air:
        from dmed_ros.listening.lines import Lines
        from dmed_ros.wire.packets import read_packet

        lines = Lines(as_json=arguments.json)
        for data in islice(chain.from_iterable(radio.rounds(on_air, "echo")), count):
            print(lines.of(read_packet(data)), flush=True)
        return
    topic = ros_name(arguments.topic)
    require_ros()
    from dmed_ros.nodes.toolkit.echo import PacketEcho
    from dmed_ros.nodes.toolkit.process import run_node

    run_node(lambda: PacketEcho(topic, count, as_json=arguments.json))
