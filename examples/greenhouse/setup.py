"""A package that depends on dmed_ros, as yours would."""

from setuptools import setup

setup(
    name="greenhouse",
    version="0.1.0",
    packages=["greenhouse"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/greenhouse"]),
        ("share/greenhouse", ["package.xml"]),
        ("share/greenhouse/launch", ["launch/robot.launch.py", "launch/simulated.launch.py"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "thermometer = greenhouse.nodes:thermometer",
            "fan = greenhouse.nodes:fan",
        ]
    },
)
