"""Links files."""

import gzip

import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files.links import read_links
from dmed_ros.tables import table as table_module

HEADER = "sender,receiver,delivery\n"
ROWS = "1,2,0.75\n2,1,0.5\n10,1,1\n"
LINKS = {("robot_1", "robot_2"): 0.75, ("robot_2", "robot_1"): 0.5, ("robot_10", "robot_1"): 1.0}


def as_dict(table):
    ends = zip(table.senders, table.receivers, table.at(0), strict=True)
    return {(table.robots[a], table.robots[b]): delivery for a, b, delivery in ends}


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        HEADER + ROWS,
        (HEADER + ROWS).upper().replace("\n", "\r\n").encode("utf-8-sig"),
        (HEADER + ROWS).replace(",", "\t").encode("utf-16"),
        gzip.compress(ROWS.encode(), mtime=0),
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        ROWS + "\f\n",
        ROWS.replace("1", "１"),
        "sep=;\n" + ROWS.replace(",", ";"),
        ROWS.replace(",", " "),
        ROWS.replace(",", " ").replace(".", ","),
        ROWS.replace(",", ", "),
        ROWS.replace(",", ",\t"),
        ROWS.replace("\n", ",,\n\n,,,\n"),
        " 1   2  0.75\n 2   1  0.5  # weak\n10   1  1\n",
        "1\t\t2\t0.75\n2\t\t1\t0.5\n10\t1\t1\n",
        "1 2\t0.75\n2\t1\t0.5\n10\t1 1\n",
        "Links; hall 3, 2024-03-08\n\n" + HEADER + ROWS,
        "Measured links\n" + ROWS,
        "Date:,2024-03-08,\nRun,3,\n" + HEADER + ROWS,
        "Hall 3 links\nfrom to pdr\n" + ROWS.replace(",", " "),
        "Links from the hall\n" + ROWS.replace(",", " "),
        "# rx tx p\n2 1 0.75\n1 2 0.5\n1 10 1\n",
        "PDR,Dst Node,Src Node,RSSI\n0.75,2,1,-60\n0.5,1,2,-70\n1,1,10,-50\n",
        "from,to,packet loss\n1,2,0.25\n2,1,0.5\n10,1,0\n",
        "1,2,75%\n2,1,50 %\n10,1,100%\n",
        "1 2 75 %\n2 1 50,0 %\n10 1 100 %\n",
        "from,to,delivery (%)\n1,2,75\n2,1,50\n10,1,100\n",
        "1;2;0,750\n2;1;0,500\n10;1;1,000\n",
        '"1","2","0,75"\n"2","1","0,5"\n"10","1","1"\n',
        "ROBOT_1,Robot 2,.75\n/robot_2,1.0,5e-1\nRobot_10,robot_1,1\n",
        ",sender,receiver,delivery\n0,1,2,0.75\n1,2,1,0.5\n2,10,1,1\n",
        ",,,\n,1,2,0.75\n,2,1,0.5\n,10,1,1\n",
        'from,to,"delivery\nratio",notes\n1,2,0.75,"by the\ndoor"\n2,1,0.5,\n10,1,1,ok\n',
        HEADER + ROWS + HEADER + ROWS + "1,1,1\n2,10,0\n",
    ],
)
def test_every_form_gives_the_same_links(saved, content):
    table, warnings = read_links(saved(content))
    assert table.robots == ("robot_1", "robot_2", "robot_10")
    assert as_dict(table) == LINKS
    assert not table.varies
    assert warnings == []


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("1,10,\n" + ROWS + "2,10,n/a\n", "skipped 2 rows; the first is line 1: no value"),
        ("1,10,high\n" + ROWS, "skipped 1 row, line 1: found 'high' in column 3"),
        (HEADER + ROWS + "Total,,2.25\n", "line 5: no sender or no receiver"),
        (ROWS + "2,1", "line 4: found 2 cells"),
        ("1,2,75\n2,1,50\n10,1,100\n", "read as percentages"),
        ("von,nach,Güte\n" + ROWS, "took the columns von, nach, Güte as sender, receiver"),
    ],
)
def test_skips_and_guesses_are_reported(saved, content, warning):
    table, warnings = read_links(saved(content))
    assert as_dict(table) == LINKS
    assert len(warnings) == 1
    assert warning in warnings[0]


def test_a_first_row_with_a_name_is_not_a_header(saved):
    table, _ = read_links(saved("base,1,1\n" + ROWS))
    assert as_dict(table) == {("base", "robot_1"): 1.0, **LINKS}


def test_names_that_differ_in_case_are_one_robot(saved):
    table, _ = read_links(saved("TB1,Base,0.5\nBase,tb1,0.25\n"))
    assert as_dict(table) == {("tb1", "Base"): 0.5, ("Base", "tb1"): 0.25}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS + "2,10,1.5\n", "line 4: found '1.5' in column 3; expected a probability"),
        (ROWS + "2,10,75\n", "line 4: found '75'"),
        (ROWS + "2,10,-0.1\n", "line 4: found '-0.1'"),
        ("from,to,meters\n1,2,40\n2,1,40\n", "line 2: found '40'"),
        (ROWS + "1,2,0.7\n", "line 4: this link delivers 0.7 here, but 0.75 on line 1"),
        ("from,to,pdr %\n" + ROWS, "line 2: .* could be a fraction"),
        (ROWS.replace(".", ","), "decimal commas"),
        (HEADER + ROWS.replace(".", ","), "line 2: found 4 cells .* decimal commas"),
        ("1,2\n2,1\n", "found 2 columns"),
        (ROWS + "2.5,2,1\n", "line 4: found '2.5', expected a robot's name"),
        (ROWS + "tb-1,tb 1,1\n", "line 4: 'tb-1' and 'tb 1' would both be the robot tb_1"),
        (HEADER + ROWS + "receiver,sender,delivery\n1,10,1\n", "line 5: found a second header"),
        (HEADER, "there are none"),
        ("1,2,\n2,1,\n", "found 2 columns"),
        (gzip.compress(ROWS.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(SettingsError, match=f"data.csv.*{message}"):
        read_links(saved(content))


def test_the_size_limit_counts_unpacked_bytes(saved, monkeypatch):
    monkeypatch.setattr(table_module, "MAX_DATA_BYTES", 1024**2)
    with pytest.raises(SettingsError, match="limit of 1 MB"):
        read_links(saved(gzip.compress(ROWS.encode() * 100_000)))


def test_intel_lab(shared):
    path = shared / "data/intel_lab/connectivity.txt"
    rows = [row for line in path.read_text().splitlines() if len(row := line.split()) == 3]
    expected = {(f"robot_{a}", f"robot_{b}"): float(p) for a, b, p in rows if a != b and float(p)}
    table, warnings = read_links(path)
    assert as_dict(table) == expected
    assert table.robots == tuple(f"robot_{n}" for n in range(55))
    assert len(warnings) == 1
    assert "skipped 1 row, line 2918" in warnings[0]
