"""A package that adds a rule to dmed_ros, for pip and for colcon alike."""

from setuptools import setup

# dmed_ros is no requirement here: it is on no package index, where pip would look for it.
setup(
    name="dmed_wmsr",
    version="0.1.0",
    py_modules=["dmed_wmsr"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dmed_wmsr"]),
        ("share/dmed_wmsr", ["package.xml"]),
    ],
    entry_points={"dmed_ros.rules": ["wmsr = dmed_wmsr:Wmsr"]},
)
