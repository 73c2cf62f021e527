"""The UDP radio: on the loopback interface, and between network namespaces."""

import contextlib
import socket
import subprocess
import threading
from functools import partial

import pytest
from namespaces import PREFIX, ip, network
from on_air import free_port, inside, send_from, until

from dmed_ros.radios.udp import UdpRadio
from dmed_ros.settings.radio import RadioParameters


@pytest.fixture
def radio():
    """Gives a radio, and the list of what it hears."""
    with contextlib.ExitStack() as undo:

        def start(port, **given):
            heard = []
            made = UdpRadio(RadioParameters(udp_port=port, **given), heard.append)
            made.start()
            undo.callback(made.close)
            return made, heard

        yield start


@pytest.fixture
def host(radio):
    """Gives a radio on host 1 or 2, a function that sends by it, and the list of what it hears."""
    with contextlib.ExitStack() as undo:
        try:
            undo.enter_context(network([1, 2]))
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("network namespaces need root and iproute2")

        def start(number, **given):
            with inside(number):
                made, heard = radio(7500, **given)

            def send(message):
                with inside(number):
                    made.send(message)

            return made, send, heard

        yield start


def talk(one, other, word):
    (_, send, heard), (_, answer, overheard) = one, other
    until(
        lambda: word in overheard and word.upper() in heard,
        lambda: (send(word), answer(word.upper())),
    )


def test_radios_that_share_a_port_each_hear_their_own_peers_and_not_themselves(radio):
    port = free_port()
    a, at_a = radio(port, udp_peers=["localhost", "127.0.0.2"])
    b, at_b = radio(port, udp_peers=["127.0.0.1", "127.0.0.3"])
    talk((a, a.send, at_a), (b, b.send, at_b), b"hello")
    send_from("127.0.0.4", port, b"for nobody")
    until(lambda: all("from 127.0.0.4, which is not in udp_peers" in x.last_error for x in (a, b)))
    send_from("127.0.0.2", port, b"for a")
    send_from("127.0.0.3", port, b"for b")
    send_from("127.0.0.1", port, b"for both")
    until(lambda: b"for both" in at_a and b"for both" in at_b)
    assert [x for x in at_a if x != b"HELLO"] == [b"for a", b"for both"]
    assert [x for x in at_b if x != b"hello"] == [b"for b", b"for both"]


def test_a_slow_name_server_holds_up_no_other_peer(radio, monkeypatch):
    answers, port = threading.Event(), free_port()

    def look_up(name):
        assert name == "quick" or answers.wait(60)
        return name, [], ["127.0.0.1"]

    monkeypatch.setattr(socket, "gethostbyname_ex", look_up)
    _, heard = radio(port, udp_peers=["127.0.0.1"])
    waiting, _ = radio(port, udp_peers=["slow"])
    both, _ = radio(port, udp_peers=["slow", "quick"])
    until(lambda: b"quick" in heard, partial(both.send, b"quick"))
    waiting.send(b"too early")
    assert waiting.why_mute == "slow: its address is not known yet"
    answers.set()
    until(lambda: b"at last" in heard, partial(waiting.send, b"at last"))
    assert waiting.why_mute == ""


def test_a_port_that_another_program_has_is_taken_once_it_is_free(radio):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        a, heard = radio(port := other.getsockname()[1], udp_peers=["127.0.0.1"])
        until(lambda: a.why_closed == "Address already in use")
    until(lambda: heard, lambda: send_from("127.0.0.1", port, b"now"))
    assert a.why_closed == ""


def test_multicast_reaches_each_radio_of_a_host_and_no_other_group(host):
    a, b, beside_b = host(1), host(2), host(2, udp_interface="10.77.0.2")
    apart = host(2, udp_peers=["239.1.2.3"])
    talk(apart, host(1, udp_peers=["239.1.2.3"]), b"apart")
    talk(a, b, b"across")
    talk(a, beside_b, b"again")
    talk(b, beside_b, b"beside")
    assert set(apart[2]) == {b"APART"}


def test_absent_peers_leave_room_for_the_one_that_is_there(host):
    peers = [f"10.77.0.{n}" for n in range(40, 0, -1)]
    a, b = host(1, udp_peers=peers), host(2, udp_peers=peers)
    talk(a, b, b"hello")
    (_, send, _), (_, _, heard) = a, b
    for number in range(30):
        send(message := b"%1200d" % number)
        until(lambda message=message: message in heard, patience=10)


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["", "wifi"])
@pytest.mark.parametrize(
    "peers", [(), ("10.77.0.1", "10.77.0.2", "10.77.0.9")], ids=["group", "list"]
)
def test_an_interface_may_come_late_go_away_and_change_its_address(host, peers, interface):
    def plug():
        ip("switch", f"link add port1 up master air type veth peer wifi netns {PREFIX}1")
        ip(1, "link set wifi up")
        number("10.77.0.1")

    def number(address):
        ip(1, "address flush dev wifi")
        ip(1, f"address add {address}/24 dev wifi")
        if not interface:
            ip(1, "route add default dev wifi")

    ip(1, "link delete wifi")
    a, b = host(1, udp_peers=peers, udp_interface=interface), host(2, udp_peers=peers)
    radio, send, _ = a
    for word in (b"late", b"back"):
        send(b"in vain")
        assert ("no interface wifi" if interface else "unreachable") in radio.why_mute
        if not peers:
            until(lambda: ("no interface" if interface else "udp_interface") in radio.why_closed)
        plug()
        talk(a, b, word)
        assert radio.why_mute == radio.why_closed == ""
        ip(1, "link delete wifi")
    plug()
    talk(a, b, b"third")
    ip(1, "link delete wifi")
    plug()  # before it has noticed
    talk(a, b, b"at once")
    number("10.77.0.9")
    talk(a, b, b"renumbered")
