"""A package that depends on dmed_ros, as yours would."""

from setuptools import setup

setup(
    name="go_home",
    version="0.1.0",
    packages=["go_home"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/go_home"]),
        ("share/go_home", ["package.xml"]),
        ("share/go_home/config", ["config/fleet.yaml"]),
        ("share/go_home/launch", ["launch/simulated.launch.py"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "pilot = go_home.pilot:main",
            "unsafe_pilot = go_home.unsafe_pilot:main",
        ]
    },
)
