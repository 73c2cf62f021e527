"""Adding a rule, by an entry point or by a call, and what is said when that goes wrong."""

import math
from dataclasses import dataclass, replace

import pytest
from consensus.group import Group
from rules import write_package

from dmed_ros.cli import main
from dmed_ros.consensus import Rule, RuleSettings, Settings, register_rule, rule_names
from dmed_ros.errors import RunError, SettingsError
from dmed_ros.settings import number, parameter
from dmed_ros.simulation import simulate

SOURCE = """
from dmed_ros.consensus import Rule

class Mine(Rule):
    def step(self, links):
        self.estimate = self.reading

class Unfinished(Rule):
    pass
"""


@dataclass(frozen=True)
class LargestSettings(RuleSettings):
    must_match = ("mu",)

    margin: float = parameter(0.0, number(0), "Added to the own reading.", live=True)
    mu: float = parameter(50.0, number(), "The name of one of DMED's, with another meaning.")


class Largest(Rule):
    settings_type = LargestSettings

    def step(self, links):
        heard = [link.packet.estimates[0] for link in links]
        self.estimate = [max([self.reading[0] + self.settings.margin, *heard])]


def variant(**members):
    return type("Variant", (Largest,), members)


def refusal(rule, capsys):
    assert main(["simulate", "--rounds", "1", "--set", f"rule={rule}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(f"The rules are: {', '.join(rule_names())}")
    assert "dmed, tracking" in line
    return line


def test_one_call_adds_a_rule_with_its_settings_and_overrides(site):
    register_rule("largest", Largest)
    scenario = {"robots": 4, "rounds": 9, "network": {"topology": "line"}}
    result = simulate(scenario, estimator={"rule": "largest", "margin": 0.5})
    assert (result.rule, set(result.estimates.values())) == ("largest", {4.5})
    result = simulate(scenario, rule="largest", overrides={"overrides": {1: {"margin": 10}}})
    assert set(result.estimates.values()) == {11}


def test_a_rule_that_does_not_judge_itself_is_never_settled(site):
    register_rule("largest", Largest)
    assert not any(Group([1, 1], rule="largest").run(100).settled())


def test_running_a_notebooks_cell_again_replaces_the_rule(site):
    for value in (1, 2):
        step = lambda self, _, value=value: setattr(self, "estimate", [value])  # noqa: E731
        register_rule("constant", variant(step=step))
        assert Group([9], rule="constant").run(1).estimates() == [value]


def test_a_rules_settings_are_checked_under_any_rule_and_its_own_meaning_wins(site):
    register_rule("largest", Largest)
    given = Settings(rule="largest", margin="2")
    assert given.of_rule == LargestSettings(margin=2, mu=50)
    assert replace(given, mu=51).fingerprint() != given.fingerprint()
    assert replace(given, margin=3).fingerprint() == given.fingerprint()
    assert Settings(margin=2).of_rule == Settings().of_rule
    with pytest.raises(SettingsError, match="margin: expected a number, at least 0"):
        Settings.read({"rule": "tracking", "margin": -1})
    with pytest.raises(SettingsError, match="did you mean 'margin'"):
        Settings.read({"rule": "largest", "margn": 1})


def test_an_unknown_rule(site, capsys):
    write_package(site, "package_a", SOURCE, "mine = package_a:Mine")
    assert "unknown rule 'mien' (did you mean 'mine'?)" in refusal("mien", capsys)


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("import no_such_module", "Mine", "ModuleNotFoundError: No module named 'no_such_module'"),
        ("def broken(:", "Mine", "SyntaxError"),
        (SOURCE, "Missing", "has no attribute 'Missing'"),
        (SOURCE, "Unfinished", "Unfinished does not define step"),
        ("Mine = 3", "Mine", "expected a subclass of dmed_ros.consensus.Rule, found 3"),
    ],
    ids=["import", "syntax", "missing", "abstract", "no class"],
)
def test_a_rule_that_fails_to_load_stops_no_other(site, capsys, source, target, cause):
    write_package(site, "package_a", source, f"mine = package_a:{target}")
    line = refusal("mine", capsys)
    assert f"'mine' failed to load from package_a:{target} (package package_a)" in line
    assert cause in line
    assert main(["compare", "{robots: 3, rounds: 5}", "--trials", "1"]) == 0
    assert "Left out mine: the rule 'mine' failed to load" in capsys.readouterr().out


def test_two_rules_with_one_name(site, capsys):
    write_package(site, "package_a", SOURCE, "mine = package_a:Mine", "tracking = package_a:Mine")
    write_package(site, "package_b", SOURCE, "mine = package_b:Mine")
    both = "package_a:Mine (package package_a) and package_b:Mine (package package_b)"
    assert f"2 rules have the name 'mine', from {both}" in refusal("mine", capsys)
    assert "tracking:Tracking and package_a:Mine" in refusal("tracking", capsys)
    with pytest.raises(SettingsError, match=r"2 rules have the name 'dmed'.*The rules are: dmed"):
        register_rule("dmed", Largest)
    assert type(Group([1], rule="dmed")[0].rule).__name__ == "Dmed"


@dataclass(frozen=True)
class Plain(RuleSettings):
    gain: float = 1.0


@dataclass(frozen=True)
class Clashing(RuleSettings):
    rate: float = parameter(1.0, number(), "")


@dataclass(frozen=True)
class Shadowing(RuleSettings):
    labels: float = parameter(1.0, number(), "")


class Undecorated(RuleSettings):
    gain: float = parameter(1.0, number(), "")


class Mismatched(RuleSettings):
    must_match = ("gain",)


@pytest.mark.parametrize(
    ("name", "settings_type", "cause"),
    [
        ("My Rule", RuleSettings, "lower-case letters"),
        ("mine", dict, "expected a subclass of RuleSettings"),
        ("mine", Plain, "'gain' is not defined by parameter"),
        ("mine", Clashing, "'rate' has a name that dmed_node uses itself"),
        ("mine", Shadowing, "'labels' has a name that dmed_node uses itself"),
        ("mine", Undecorated, "lacks the decorator"),
        ("mine", Mismatched, "must_match has 'gain'"),
    ],
)
def test_a_flawed_rule_is_refused(site, name, settings_type, cause):
    with pytest.raises(SettingsError, match=cause):
        register_rule(name, variant(settings_type=settings_type))
    assert name not in rule_names()


@pytest.mark.parametrize("estimate", [[math.nan], [1, 2], 3.0, ["x"]])
def test_an_estimate_that_cannot_be_published_names_the_rule(site, estimate):
    register_rule("odd", variant(step=lambda self, _: setattr(self, "estimate", estimate)))
    with pytest.raises(RunError, match=r"rule odd gave 0 the estimate .*expected a list of 1"):
        Group([1], rule="odd").run(1)


def test_a_payload_past_the_limit_names_the_rule(site):
    register_rule("odd", variant(payload=lambda self: bytes(2**18)))
    with pytest.raises(RunError, match=r"rule odd gave 0 a packet of .* the limit is 262,144"):
        Group([1], rule="odd").run(1)
