"""Six real robots that agree on a temperature, a battery quantile, a dock and two landmarks.

    python benchmarks/warehouse.py [--launch]

Needs tf2. Each runs one `dmed_node` with `config/warehouse.yaml`, and sees the dock and the
landmarks in its camera's frame. The exit status is 1 if the nodes take 500 MB or more.
"""

import argparse
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped, TransformStamped
from process_tree import family, megabytes
from sensor_msgs.msg import BatteryState, Temperature
from std_msgs.msg import Float64, Float64MultiArray
from tf2_ros import StaticTransformBroadcaster
from visualization_msgs.msg import Marker, MarkerArray

from dmed_ros.bringup.isolation import isolate_this_process
from dmed_ros.nodes.toolkit.remote import Remote

PARAMETERS = Path(__file__).resolve().parents[1] / "config" / "warehouse.yaml"
ROBOTS, MOST_MEGABYTES = 6, 500
ANSWERS = {"air": Float64, "battery": Float64, "dock": Float64MultiArray, "tags": MarkerArray}


def command(robot: str, launch: bool) -> list[str]:
    if launch:
        arguments = f"namespace:=/{robot}", f"params_file:={PARAMETERS}"
        return ["ros2", "launch", "dmed_ros", "robot.launch.py", *arguments]
    program = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
    return [*program, "--params-file", str(PARAMETERS), "-r", f"__ns:=/{robot}"]


def readings(number: int) -> dict[str, Any]:
    """Robot n's camera is n meters along x. The dock is at 10, and landmark k at 20 + k."""
    dock, tags = PoseStamped(), [Marker(id=1), Marker(id=2)]
    for seen, x in zip([dock, *tags], (10, 21, 22), strict=True):
        seen.header.frame_id, seen.pose.position.x = f"tb{number}/camera", float(x - number)
    return {
        "temperature": Temperature(temperature=20.0 + number),
        "battery_state": BatteryState(percentage=0.5 + number / 16, present=True),
        "dock_pose": dock,
        "markers": MarkerArray(markers=tags),
    }


def measure(remote: Remote, programs: list[subprocess.Popen[bytes]]) -> bool:
    node, told, cameras = remote.node, {}, []
    for number in range(ROBOTS):
        cameras.append(TransformStamped(child_frame_id=f"tb{number}/camera"))
        cameras[-1].header.frame_id, cameras[-1].transform.translation.x = "map", float(number)
        for topic, message in readings(number).items():
            publisher = node.create_publisher(type(message), f"/tb{number}/{topic}", 10)
            node.create_timer(0.5, partial(publisher.publish, message))
        for name, kind in ANSWERS.items():
            topic = f"/tb{number}/{name}/settled_median"
            node.create_subscription(kind, topic, partial(told.__setitem__, (number, name)), 1)
    StaticTransformBroadcaster(node).sendTransform(cameras)
    if not remote.wait(lambda: len(told) == ROBOTS * len(ANSWERS), 60):
        print(f"Settled after 60 s are only: {sorted(told)}")
        return False
    remote.wait(lambda: False, 10)
    for name in ("air", "battery", "dock"):
        print(name, *{str(told[number, name].data) for number in range(ROBOTS)})
    print(
        "tags", *{(x.id, x.pose.position.x) for n in range(ROBOTS) for x in told[n, "tags"].markers}
    )
    nodes = [family(program.pid)[-1] for program in programs]
    pss, rss = (sum(megabytes(each, kind) for each in nodes) for kind in ("Pss", "Rss"))
    print(f"\n{len(nodes)} processes: {pss:.0f} MB, or {rss:.0f} with libraries counted in each.")
    return pss < MOST_MEGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--launch", action="store_true", help="start them by `ros2 launch`")
    launch = parser.parse_args().launch
    isolate_this_process()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    programs = [subprocess.Popen(command(f"tb{n}", launch), **quiet) for n in range(ROBOTS)]
    try:
        with closing(Remote(timeout=60)) as remote:
            return not measure(remote, programs)
    finally:
        for program in programs:
            program.send_signal(signal.SIGINT)
        for program in programs:
            program.wait()


if __name__ == "__main__":
    sys.exit(main())
