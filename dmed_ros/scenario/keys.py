"""The throwaway keys of a scenario with `signed: true`: in memory, or in a folder for ROS.

Every swarm's processes import this, so `cryptography` loads only for a scenario that is signed.
"""

from pathlib import Path

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.model import Scenario
from dmed_ros.wire.signatures import Keyring, Signer


def new_signers(scenario: Scenario) -> dict[str, Signer]:
    """By robot; none if the scenario is not signed."""
    if not scenario.file.signed:
        return {}
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    names = {robot: _name(scenario, robot) for robot in scenario.robots}
    keys = {name: Ed25519PrivateKey.generate() for name in names.values()}
    keyring = Keyring({name: key.public_key() for name, key in keys.items()})
    return {robot: Signer(keys[name], keyring) for robot, name in names.items()}


def write_keys(scenario: Scenario, folder: Path) -> None:
    from dmed_ros.keys.folder import add_robots

    add_robots(folder, [_name(scenario, robot) for robot in scenario.robots])


def key_parameters(scenario: Scenario, robot: str, key_folder: str) -> dict[str, str]:
    """What a robot's `dmed_node` needs to use the keys of `write_keys`."""
    if not scenario.file.signed:
        return {}
    if not key_folder:
        raise SettingsError("key_folder: a signed scenario needs the folder that `dmed keys` wrote")
    from dmed_ros.keys.folder import key_path, roster_path

    name, folder = _name(scenario, robot), Path(key_folder).expanduser()
    files = {"roster_file": roster_path(folder), "key_file": key_path(folder, name)}
    return {"robot_name": name} | {key: str(path) for key, path in files.items()}


def stored_signers(scenario: Scenario, key_folder: str) -> dict[str, Signer]:
    """Like `new_signers`, with the keys of `write_keys`."""
    if not scenario.file.signed:
        return {}
    from dmed_ros.keys.private import load_signer

    given = {robot: key_parameters(scenario, robot, key_folder) for robot in scenario.robots}
    return {
        robot: load_signer(own["robot_name"], Path(own["roster_file"]), Path(own["key_file"]))
        for robot, own in given.items()
    }


def _name(scenario: Scenario, robot: str) -> str:
    return scenario.node_settings(robot).robot_name or robot
