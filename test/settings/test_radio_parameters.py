"""What is refused of a radio's settings."""

import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.settings.radio import RadioParameters


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"udp_port": 0}, "udp_port: expected a whole number from 1"),
        ({"udp_peers": "tb1"}, "udp_peers: has no effect without udp_port"),
        ({"udp_port": 1, "udp_peers": "tb1:7500"}, "expected a host's name or IPv4 address"),
        ({"udp_port": 1, "udp_peers": "10.0.0.256"}, "found '10.0.0.256'"),
        ({"udp_port": 1, "udp_peers": "tb1..local"}, "found 'tb1..local'"),
        ({"udp_port": 1, "udp_peers": ["tb1", "239.1.1.1"]}, "hosts or one multicast group"),
        ({"udp_port": 1, "udp_interface": "wlan 0"}, "expected an interface's name"),
        ({"serial_port": "x", "serial_baud": 300, "serial_bytes_per_second": 50}, "at most 30"),
    ],
)
def test_an_error_names_the_cause(given, words):
    with pytest.raises(SettingsError, match=words):
        RadioParameters.read(given)


@pytest.mark.parametrize("key", ["estimator.udp_port", "overrides.robot_1.udp_port"])
def test_a_scenario_stays_off_the_network(key):
    with pytest.raises(SettingsError, match="a scenario takes no udp_port"):
        load_scenario("paper", {key: 7500})
