"""What the tests of radios share. Multicast is sent only in network namespaces of their own."""

import contextlib
import ctypes
import socket
import time
from pathlib import Path

import namespaces


def until(condition, each_time=lambda: None, patience=60):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        each_time()
        time.sleep(0.01)


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def send_from(source, port, *datagrams):
    """On the loopback interface, which has every address that begins with 127."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        for data in datagrams:
            sender.sendto(data, ("127.0.0.1", port))


@contextlib.contextmanager
def inside(host):
    """This thread, and those that it starts, are on that host of `namespaces.network`."""
    setns = ctypes.CDLL(None).setns
    there = Path(f"/run/netns/{namespaces.PREFIX}{host}")
    with Path("/proc/thread-self/ns/net").open() as home, there.open() as away:
        assert setns(away.fileno(), 0) == 0
        try:
            yield
        finally:
            assert setns(home.fileno(), 0) == 0
