"""Matching a file's names to a scenario's."""

from dmed_ros.scenario.files.spelling import match_names


def test_names_take_the_scenarios_case():
    assert match_names(["TB1", "base", "other"], ["Base", "tb1"]) == ("tb1", "Base", "other")


def test_two_robots_never_become_one():
    assert match_names(["TB1", "tb1"], ["tb1"]) == ("TB1", "tb1")
    assert match_names(["Tb1"], ["tb1", "TB1"]) == ("Tb1",)
