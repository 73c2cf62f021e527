"""The tables of `dmed watch`, on screens of any height."""

import io

import pytest
from consensus.warehouse import Warehouse
from rich.console import Console

from dmed_ros.cli.tables import drawn
from dmed_ros.listening.listener import Listener


@pytest.fixture(scope="module")
def views():
    group, listener = Warehouse.stocked(), Listener()
    for _ in range(100):
        listener.step([sent[-1] for sent in group.run(1).sent.values() if sent[-1]])
    return listener.views()


@pytest.mark.parametrize("height", [14, 24, 30, 33, 50])
def test_every_quantity_keeps_its_headline_and_a_key_in_doubt_goes_first(views, height):
    Console(file=(screen := io.StringIO()), width=100).print(drawn(views, height))
    text = screen.getvalue()
    assert text.count("\n") < height and text.count("Settled") == 4 and "Decision 1: 0.25" in text
    assert ("not settled: 1 fresh vote(s)" in text) == (height >= 30)
    assert ("5.000000  0.000000" in text) == (height >= 33)
