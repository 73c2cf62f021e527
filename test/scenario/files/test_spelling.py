"""Matching a file's names to a scenario's."""

from dmed_ros.scenario.files.spelling import index_names, match_names


def test_names_take_the_scenarios_case():
    assert match_names(["TB1", "base", "other"], ["Base", "tb1"]) == ("tb1", "Base", "other")


def test_two_robots_never_become_one():
    assert match_names(["TB1", "tb1"], ["tb1"]) == ("TB1", "tb1")
    assert match_names(["Tb1"], ["tb1", "TB1"]) == ("Tb1",)


def test_any_id_gives_a_name_of_its_own():
    cells = ["07A0012C", "07100244", "tb-1", "Zürich Nord", "東京", "大阪", "=cmd()"]
    robots, places = index_names(cells, lambda _, cause: AssertionError(cause))
    assert [robots[place] for place in places] == [
        *("robot_07A0012C", "robot_7100244", "tb_1", "Zurich_Nord"),
        *("u6771u4eac", "u5927u962a", "_cmd__"),
    ]
