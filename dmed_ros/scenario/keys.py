"""The throwaway keys of a scenario with `signed: true`: in memory, or in a folder for ROS."""

from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from dmed_ros.consensus.rules.census.signed.keys import Keyring, Signer
from dmed_ros.errors import SettingsError
from dmed_ros.keys.folder import add_robots, key_path, roster_path
from dmed_ros.keys.private import load_signer
from dmed_ros.scenario.model import Scenario


def new_signers(scenario: Scenario) -> dict[str, Signer]:
    """By robot; none if the scenario is not signed."""
    names = _roster_names(scenario)
    keys = {name: Ed25519PrivateKey.generate() for name in names.values()}
    keyring = Keyring({name: key.public_key() for name, key in keys.items()})
    return {robot: Signer(keys[name], keyring) for robot, name in names.items()}


def write_keys(scenario: Scenario, folder: Path) -> None:
    add_robots(folder, list(_roster_names(scenario).values()))


def key_parameters(scenario: Scenario, robot: str, key_folder: str) -> dict[str, str]:
    """What a robot's `dmed_node` needs to use the keys of `write_keys`."""
    if not scenario.file.signed:
        return {}
    if not key_folder:
        raise SettingsError("key_folder: a signed scenario needs the folder that `dmed keys` wrote")
    name, folder = _name(scenario, robot), Path(key_folder).expanduser()
    files = {"roster_file": roster_path(folder), "key_file": key_path(folder, name)}
    return {"robot_name": name} | {key: str(path) for key, path in files.items()}


def stored_signers(scenario: Scenario, key_folder: str) -> dict[str, Signer]:
    """Like `new_signers`, with the keys of `write_keys`."""
    given = {robot: key_parameters(scenario, robot, key_folder) for robot in scenario.robots}
    return {
        robot: load_signer(own["robot_name"], Path(own["roster_file"]), Path(own["key_file"]))
        for robot, own in given.items()
        if own
    }


def _roster_names(scenario: Scenario) -> dict[str, str]:
    return {robot: _name(scenario, robot) for robot in scenario.robots if scenario.file.signed}


def _name(scenario: Scenario, robot: str) -> str:
    return scenario.node_settings(robot).robot_name or robot
