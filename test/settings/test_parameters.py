"""Settings that are defined once, and checked when they are made."""

from dataclasses import dataclass

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.settings.parameters import (
    FLAG,
    TEXT,
    Checked,
    choice,
    integer,
    list_of,
    number,
    parameter,
    section,
)


@dataclass(frozen=True)
class Wheel(Checked):
    radius: float = parameter(0.1, number(above=0), "In meters.", live=True)


@dataclass(frozen=True)
class Cart(Checked):
    wheel: Wheel = parameter(Wheel(), section(Wheel), "Each of them.")


@pytest.mark.parametrize(
    ("kind", "given", "expected"),
    [
        (number(), 1, 1.0),
        (number(), "5e-06", 5e-06),
        (number(0, 1), np.float32(0.5), 0.5),
        (integer(0), "1e3", 1000),
        (integer(0, 2**63), 2**63 - 1, 2**63 - 1),
        (FLAG, "True", True),
        (FLAG, "off", False),
        (TEXT, " a ", "a"),
        (choice("ring", "line"), "Ring", "ring"),
        (list_of(integer(0)), 3, (3,)),
        (list_of(TEXT), [""], ()),
    ],
)
def test_values_are_converted(kind, given, expected):
    assert (kind.read(given), type(kind.read(given))) == (expected, type(expected))


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (number(), True, "expected a number, found True"),
        (number(), "nan", "found 'nan'"),
        (number(), 10**400, "found 1000"),
        (number(0, 1), 1.5, "at least 0, at most 1, found 1.5"),
        (number(above=0), 0, "above 0, found 0"),
        (integer(1, 9), 1.5, "a whole number from 1 to 9"),
        (FLAG, 2, "true or false"),
        (TEXT, 2, "expected text"),
        (choice("ring", "line"), "mesh", "expected one of: ring, line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_say_what_was_found_and_what_is_accepted(kind, given, message):
    with pytest.raises(SettingsError, match=message):
        kind.read(given)


def test_an_error_names_the_path_to_its_key():
    with pytest.raises(SettingsError, match=r"^wheel: radius: expected a number"):
        Cart.read({"wheel": {"radius": -1}})
    with pytest.raises(SettingsError, match=r"^wheel: unknown key 'radios'; did you mean 'radius'"):
        Cart.read({"wheel": {"radios": 1}})


def test_an_empty_value_counts_as_left_out():
    assert Cart.read({"wheel": {"radius": None}}) == Cart.read(None) == Cart(Wheel(0.1))


def test_the_definition_can_be_read_back():
    (radius,) = Wheel.parameters().values()
    assert (radius.name, radius.default, radius.live) == ("radius", 0.1, True)
    assert (radius.kind.accepts, radius.help) == ("a number, above 0", "In meters.")
