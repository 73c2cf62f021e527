"""Keeping a swarm to itself: on the loopback interface, in a ROS domain that nobody else uses."""

import contextlib
import os
import secrets
import shlex
import socket
from collections.abc import Mapping, MutableMapping
from importlib import metadata

from dmed_ros.bringup import zenoh
from dmed_ros.errors import RunError
from dmed_ros.executables import require_ros
from dmed_ros.scenario import shipped
from dmed_ros.settings.parameters import integer, within

DOMAIN = integer(0, 232)

_DOMAINS = range(20, 101)  # people pick the low ones; higher ones overlap Linux's ephemeral ports
_LOCK_PORT = 32768  # plus the domain, as ament's domain_coordinator does it, so the two take turns
_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "ROS_LOCALHOST_ONLY",
    "FASTDDS_ENVIRONMENT_FILE",  # which may name a discovery server
    "ZENOH_SESSION_CONFIG_URI",
    "ZENOH_ROUTER_CONFIG_URI",
    "GZ_RELAY",
)
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_RESERVED_BY = "DMED_ROS_DOMAIN_OWNER"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_MIDDLEWARE = "RMW_IMPLEMENTATION"
_CYCLONE = "rmw_cyclonedds_cpp"
# It takes the place of the user's own. ROS's settings for localhost stop at 10 or 33 processes.
_CYCLONE_ON_LOOPBACK = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>119</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
)


def reserve_domain() -> int:
    """Find a domain with nobody in it, and keep other runs out of it while this process lives."""
    for domain in secrets.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        lock = socket.socket()
        with contextlib.suppress(OSError):
            lock.bind(("127.0.0.1", _LOCK_PORT + domain))
            first_port = 7410 + 250 * domain  # DDS gives each process of a domain the next two
            for port in range(first_port, first_port + 240, 2):
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
            lock.detach()  # it stays bound until this process ends
            return domain
        lock.close()
    raise RunError(f"all ROS domains from {_DOMAINS[0]} to {_DOMAINS[-1]} are in use")


def isolate(environment: MutableMapping[str, str], domain: int) -> None:
    """Change an environment so that its ROS and Gazebo processes stay on this machine."""
    for name in _REACHING_OUT + _PROFILE_VARIABLES:
        environment.pop(name, None)
    environment.update(_joining(domain))
    if _MIDDLEWARE in _joining(domain):
        # LOCALHOST would add shared memory, and sockets on every interface, to the profile's.
        environment[_RANGE] = "SYSTEM_DEFAULT"


def isolate_this_process() -> None:
    """Isolate `os.environ`, in `ROS_DOMAIN_ID` if that is set and else in a free domain."""
    chosen = os.environ.get("ROS_DOMAIN_ID", "").strip()
    # A worker of pytest-xdist inherits the domain that its controller took, and needs its own.
    worker = os.environ.get("PYTEST_XDIST_WORKER", "main")
    if not chosen or os.environ.get(_RESERVED_BY, worker) != worker:
        chosen, os.environ[_RESERVED_BY] = str(reserve_domain()), worker
    with within("ROS_DOMAIN_ID"):
        isolate(os.environ, DOMAIN.read(chosen))
    zenoh.start_router_for(os.environ)


def export_line(domain: int) -> str:
    """The shell command after which `ros2` and `dmed echo` see an isolated swarm."""
    words = [f"{name}={shlex.quote(value)}" for name, value in _joining(domain).items()]
    cleared = [f"{name}=" for name in _REACHING_OUT if os.environ.get(name)]
    return " ".join(["export", *words, *cleared])


def _joining(domain: int) -> Mapping[str, str]:
    require_ros()
    from rclpy.utilities import get_rmw_implementation_identifier

    variables = {"ROS_DOMAIN_ID": str(domain), _RANGE: "LOCALHOST"}
    variables |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"dmed_{domain}"}
    middleware = get_rmw_implementation_identifier()
    if middleware.startswith("rmw_fastrtps"):
        profile = str(shipped("loopback.xml").resolve(strict=True))
        return variables | {_MIDDLEWARE: middleware, _profile_variable(): profile}
    if middleware == _CYCLONE:
        # With no ROS_LOCALHOST_ONLY, under which Humble would name the interface a second time.
        own = {"CYCLONEDDS_URI": _CYCLONE_ON_LOOPBACK, _RANGE: "SYSTEM_DEFAULT"}
        return variables | {_MIDDLEWARE: middleware, **own}
    if middleware == zenoh.MIDDLEWARE:
        return variables | {_MIDDLEWARE: middleware, **zenoh.session_variables(domain)}
    return variables | {"ROS_LOCALHOST_ONLY": "1"}  # Humble's word for it


def _profile_variable() -> str:
    """Fast DDS 3, which came with Kilted's rclpy 9, still reads the old name but warns of it."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        if int(metadata.version("rclpy").partition(".")[0]) >= 9:
            return _PROFILE_VARIABLES[1]
    return _PROFILE_VARIABLES[0]
