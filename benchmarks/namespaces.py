"""Hosts that are network namespaces, on a switch in one more, so nothing reaches a real network."""

import contextlib
import json
import os
import subprocess
from collections.abc import Collection, Iterable, Iterator

PREFIX = f"dmed{os.getpid()}-"
# With a /dev/shm of its own, as a real host has, no packet can go around the network.
OWN_SHARED_MEMORY = ("sh", "-c", 'mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh")
LOSS = """table inet loss {
    chain input {
        type filter hook input priority 0
        iifname "wifi" numgen random mod 100 < 30 drop
    }
}"""
CUT = """table inet cut {
    chain input { type filter hook input priority 0; iifname "wifi" drop; }
    chain output { type filter hook output priority 0; oifname "wifi" drop; }
}"""


def ip(place: object, words: str) -> bytes:
    return subprocess.check_output(["ip", "-n", f"{PREFIX}{place}", *words.split()])


def on(host: int, *command: object) -> list[str]:
    return ["ip", "netns", "exec", f"{PREFIX}{host}", *map(str, command)]


def nft(host: int, rules: str) -> None:
    subprocess.run(on(host, "nft", "-f", "-"), input=rules, text=True, check=True)


@contextlib.contextmanager
def network(hosts: Collection[int]) -> Iterator[None]:
    """Host n is 10.77.0.n, on its interface `wifi`."""
    with contextlib.ExitStack() as undo:
        for place in ("switch", *hosts):
            subprocess.run(["ip", "netns", "add", f"{PREFIX}{place}"], check=True)
            undo.callback(subprocess.run, ["ip", "netns", "delete", f"{PREFIX}{place}"])
        ip("switch", "link add air up type bridge mcast_snooping 0")
        for host in hosts:
            ip(
                "switch",
                f"link add port{host} up master air type veth peer wifi netns {PREFIX}{host}",
            )
            ip(host, f"address add 10.77.0.{host}/24 dev wifi")
            ip(host, "link set lo up")
            ip(host, "link set wifi up")
            ip(host, "route add default dev wifi")
        yield


def frames_and_bytes_sent(hosts: Iterable[int]) -> tuple[int, int]:
    """By all of them so far, with Ethernet headers. A multicast frame counts once."""
    links = [json.loads(ip(host, "-json -statistics link show wifi"))[0] for host in hosts]
    sent = [link["stats64"]["tx"] for link in links]
    return sum(each["packets"] for each in sent), sum(each["bytes"] for each in sent)
