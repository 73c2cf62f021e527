"""What `dmed echo` prints for named quantities, keys and decisions."""

import json

from consensus.group import census
from consensus.warehouse import Warehouse

from dmed_ros.listening.lines import Lines
from dmed_ros.wire.packets import read_packet


def printed(group, since=0, as_json=False):
    lines, rounds = Lines(as_json=as_json), list(zip(*group.sent.values(), strict=True))[since:]
    return [lines.of(read_packet(data)) for packets in rounds for data in packets if data]


def test_quantities_keys_and_decisions_go_by_name():
    text = "\n".join(printed(Warehouse.stocked().run(40)))
    for words in (
        "defines battery (quantile 0)",
        "defines tags (2 fields, by key, stationary)",
        "air: votes 22",
        "dock: votes 3 4, tags/7: votes 5 0, tags/10: votes 1 2",
        "battery: asks for decision 1 = 0.25",
    ):
        assert words in text
    assert text.count("battery: decision 1 = 0.25") == 1


def test_a_vote_is_shown_before_its_definition_has_come():
    group = Warehouse.stocked().run(300)
    group.seen[0]["air"] = [30]
    assert any("quantity 1: votes" in line for line in printed(group.run(10), since=300))


def test_a_decision_is_told_once_and_only_when_it_is_agreed():
    group = census([1, 2, 3]).run(100)
    group[0].decide()
    text = "\n".join(printed(group.split(0).run(100)))
    assert "asks for decision 1 = 2" in text and "  decision" not in text
    group.heal().run(200)[0].decide()
    assert "\n".join(printed(group.run(200))).count("  decision 1 = 2") == 1


def test_json_has_them_too():
    packets = [*map(json.loads, printed(Warehouse.stocked().run(40), as_json=True))]
    decisions = [each for packet in packets for each in packet["decisions"]]
    assert decisions == [{"quantity": "battery", "number": 1, "value": 0.25}]
    votes = {
        (x["quantity"], x.get("thing"), *x["vote"]["values"])
        for packet in packets
        for x in packet["records"]
        if x["name"] == "1" and "vote" in x
    }
    assert votes == {
        ("air", None, 21),
        ("battery", None, 0.5),
        ("dock", "", 3, 4),
        ("tags", "7", 5, 0),
    }
