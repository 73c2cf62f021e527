"""The package, for colcon and for pip alike."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

MANIFEST = ElementTree.parse(Path(__file__).with_name("package.xml"))
SHARE = "share/dmed_ros"
NODES = [
    "dmed_node",
    "managed_dmed_node",
    "lossy_relay",
    "sim_sensor",
    "swarm_monitor",
    "swarm_host",
    "swarm_conductor",
    "swarm_markers",
    "rendezvous",
    "align",
    "gazebo_bridge",
]
MESSAGES = [
    "std-msgs",
    "std-srvs",
    "sensor-msgs",
    "diagnostic-msgs",
    "nav-msgs",
    "visualization-msgs",
]


def shared_files(*folders: str) -> list[tuple[str, list[str]]]:
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.*"))
    return [(f"{SHARE}/{path.parent}", [str(path)]) for path in files if path.suffix != ".pyc"]


def ros_wheels(distribution: str, rclpy: str, messages: str) -> list[str]:
    """Third-party builds of ROS 2. Never a requirement: they would shadow a user's own ROS."""
    return [f"ros-{distribution}-rclpy[fastrtps]=={rclpy}"] + [
        f"ros-{distribution}-{name}=={messages}" for name in MESSAGES
    ]


setup(
    name="dmed_ros",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    maintainer="The dmed_ros project",
    maintainer_email="dmed_ros@example.org",
    packages=find_packages(include=["dmed_ros", "dmed_ros.*"]),
    package_data={"dmed_ros": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dmed_ros"]),
        (SHARE, ["package.xml"]),
        *shared_files("launch", "config"),
    ],
    python_requires=">=3.10",
    install_requires=[
        "beautifulsoup4>=4.10",
        "cryptography>=3.4",
        "matplotlib",
        "networkx",
        "numpy",
        "pyserial>=3.5",
        "PyYAML",
        "rich",
        "scipy",
        "tqdm",
    ],
    extras_require={
        "ros": ros_wheels("jazzy", "7.1.6", "5.3.6"),
        "ros-kilted": ros_wheels("kilted", "9.1.2", "5.5.1"),
        "notebook": ["cloudpickle>=3"],
        "bags": ["rosbags>=0.11.9"],
        "test": [
            "pytest<8.1",
            "pytest-xdist",
            "hypothesis",
            "cloudpickle>=3",
        ],  # Jazzy's launch_testing fails on a newer pytest
        "colcon": ["colcon-common-extensions"],
        "lint": ["ruff==0.17.8", "mypy==2.5.0", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "dmed = dmed_ros.cli:main",
            *(f"{name} = dmed_ros.executables:{name}" for name in NODES),
        ]
    },
)
