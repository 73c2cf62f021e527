"""A router of its own for an isolated run under rmw_zenoh, as the usual one may lead to robots."""

import atexit
import os
import socket
import subprocess
import time
from collections.abc import Mapping
from functools import partial

from dmed_ros.bringup.plan import installed_program
from dmed_ros.errors import MissingDependencyError, RunError
from dmed_ros.signals import tie_to_parent

MIDDLEWARE = "rmw_zenoh_cpp"

_OVERRIDE = "ZENOH_CONFIG_OVERRIDE"
_START_SECONDS = 20.0


def session_variables(domain: int) -> dict[str, str]:
    return _on_loopback(listen=0, connect=_router_port(domain))


def start_router_for(environment: Mapping[str, str]) -> None:
    """Of an isolated environment, if it needs one and its domain has none. It ends with us."""
    if environment.get("RMW_IMPLEMENTATION") != MIDDLEWARE:
        return
    port = _router_port(int(environment["ROS_DOMAIN_ID"]))
    if _is_listening(port):
        return
    if not (program := installed_program(MIDDLEWARE, "rmw_zenohd")):
        raise MissingDependencyError(f"{MIDDLEWARE} lacks its router, rmw_zenohd; install it again")
    router = subprocess.Popen(
        [program],
        env={**environment, **_on_loopback(listen=port)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # after Ctrl-C the nodes still need it
        preexec_fn=partial(tie_to_parent, os.getpid(), holds_signals=False),
    )
    atexit.register(router.kill)
    deadline = time.monotonic() + _START_SECONDS
    while not _is_listening(port):
        if router.poll() is not None or time.monotonic() > deadline:
            router.kill()
            raise RunError(
                f"rmw_zenohd did not open 127.0.0.1:{port}, so this run cannot be kept to this "
                f"machine; it needs an rmw_zenoh that knows {_OVERRIDE}"
            )
        time.sleep(0.05)


def _router_port(domain: int) -> int:
    """The first that DDS would use for this domain, but of TCP."""
    return 7400 + 250 * domain


def _on_loopback(listen: int, connect: int | None = None) -> dict[str, str]:
    routers = "" if connect is None else f'"tcp/127.0.0.1:{connect}"'
    settings = (
        f'listen/endpoints=["tcp/127.0.0.1:{listen}"]',
        f"connect/endpoints=[{routers}]",
        "scouting/multicast/enabled=false",
    )
    return {_OVERRIDE: ";".join(settings)}


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
