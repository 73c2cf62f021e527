"""Run the rendezvous example in Gazebo, and draw the robots' paths from Gazebo's own poses.

python benchmarks/rendezvous.py PICTURE
"""

import subprocess
import sys

import numpy as np
from geometry_msgs.msg import PoseStamped
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.scenario import load_scenario
from dmed_ros.testing import SwarmProbe

BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
NEAR_METERS = 2.0


def main(picture: str) -> int:
    scenario = load_scenario("gazebo_rendezvous")
    heard: list[list[PoseStamped]] = [[] for _ in scenario.robots]
    with SwarmProbe(scenario) as probe:
        for robot, poses in zip(scenario.robots, heard, strict=True):
            probe.node.create_subscription(PoseStamped, f"{robot}/pose", poses.append, 10)
        domain = str(probe.node.context.get_domain_id())
        run = subprocess.Popen([sys.executable, "-m", "dmed_ros", "gazebo", "--domain", domain])
        probe.wait_until(lambda: run.poll() is not None, timeout=600)
    if run.returncode:
        return run.returncode

    paths = [np.array([[m.pose.position.x, m.pose.position.y] for m in poses]) for poses in heard]
    offsets = np.array([scenario.file.gazebo.fault(r).position_offset for r in scenario.robots])
    believed, sound = np.array([path[0] for path in paths]) + offsets, ~offsets.any(axis=1)
    median, mean = SPACES["point"].quantile(believed), believed.mean(axis=0)
    farthest = np.linalg.norm(np.array([path[-1] for path in paths])[sound] - median, axis=1).max()
    print(f"The farthest sound robot ends {farthest:.2f} m from the median point.")
    print(f"The mean is {np.linalg.norm(mean - median):.1f} m from it.")

    figure = Figure(figsize=(8, 5), constrained_layout=True)
    axes = figure.subplots()
    for path, is_sound in zip(paths, sound, strict=True):
        color, label = (
            (BLUE, "sound robot") if is_sound else (VERMILION, "believes it is 100 m east")
        )
        axes.plot(*path.T, color=color, linewidth=1)
        axes.plot(*path[0], "o", color=color, fillstyle="none", label="start" if is_sound else None)
        axes.plot(*path[-1], "o" if is_sound else "s", color=color, markersize=5, label=label)
    axes.add_patch(Circle(median, NEAR_METERS, fill=False, color=GREEN, linestyle=":"))
    axes.plot(*median, "*", color=GREEN, markersize=9, label="median of the believed starts")
    axes.plot(*mean, "X", color="black", markersize=9, label="their mean")
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(once.values(), once.keys(), loc="upper right", frameon=False)
    axes.set(xlabel="x, m", ylabel="y, m", aspect="equal", title="Nine robots meet, in Gazebo")
    figure.savefig(picture, dpi=110)
    return int(farthest > NEAR_METERS)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
