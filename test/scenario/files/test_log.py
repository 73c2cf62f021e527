"""Wide and long sensor logs."""

import tracemalloc
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files.log import read_log
from dmed_ros.scenario.files.logs import read_logs
from dmed_ros.tables.table import bytes_to_read

NAN = np.nan
HEADER = "time,robot_1,robot_2\n"
WIDE = "10,20.5,\n11.5,,1234.5\n70,-3,22.125\n"
LONG = "10,1,20.5\n11.5,2,1234.5\n70,1,-3\n70,2,22.125\n"
BY_POSITION = {"time": 1, "robot": 2, "value": 3}


def check(recording):
    assert recording.robots == ("robot_1", "robot_2")
    assert recording.seconds == 60
    found = [recording.at(seconds)[:, 0] for seconds in (0, 1.49, 1.5, 60)]
    assert_array_equal(found, [[20.5, NAN], [20.5, NAN], [20.5, 1234.5], [-3, 22.125]])


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        HEADER + WIDE,
        "Sensor log\n" + WIDE.replace(",", " "),
        "time,1,2\n" + WIDE,
        ",1,2\n" + WIDE,
        "Time (s),Robot 1 (°C),ROBOT_2 [°C]\n" + WIDE,
        "Oven test 3\nDate,2024-03-08\n\n" + HEADER + WIDE,
        "# time 2 1\n10 nan 20.5\n11.5 1234.5 nan\n70 22.125 -3\n",
        (HEADER + WIDE).replace(",", "\t"),
        (HEADER + WIDE).replace(",", " "),
        (HEADER + WIDE).replace(",", ";").replace(".", ","),
        "70,-3,22.125\n11.5,,1234.5\n10,20.5,\n",
        "1.5,,1234.5\n60,-3,22.125\n0,20.5,\n",
        "10\xa020.5\xa0-\n11.5\xa0-\xa01234.5\n70\xa0-3\xa022.125\n",
        "time\t1\t2\n10\t20.5\t\n11.5\t\t1\xa0234.5\n70\t-3\t22.125\n# a note\n",
        HEADER + "70,(3),22.125\n10,20.5,NA\n11.5,-,1234.5\n",
        HEADER + '10,20.5,\n11.5,,"1,234.5"\n70,-3,22.125\n',
        "t;1;2\n10;20,5;\n11,5;;1.234,5\n70;−3;22,125\n",
        "t;1;2\n10;20,5;\n11,5;;1\u202f234,5\n70;-3;22,125\n",
        "time_ms,1,2\n0,20.5,\n1500,,1234.5\n60000,-3,22.125\n",
        "minutes,1,2\n0,20.5,\n0.025,,1234.5\n1,-3,22.125\n",
        "sec,nanosec,1,2\n5,0,20.5,\n6,500000000,,1234.5\n65,0,-3,22.125\n",
        ",time,1,2,notes\n0,10,20.5,,start\n1,11.5,,1234.5,\n2,70,-3,22.125,end\n",
        "date,time,1,2\n2024-03-08,23:59:00,20.5,\n2024-03-08,23:59:01.5,,1234.5\n"
        "2024-03-09,00:00:00,-3,22.125\n",
        "time 1 2\n2024-03-08 12:00:00 20.5 -\n2024-03-08 12:00:01.5 - 1234.5\n"
        "2024-03-08 12:01:00 -3 22.125\n",
        "time,robot,value\n" + LONG,
        "Timestamp,Robot ID,Temperature\n" + LONG,
        "VALUE;T;NODE\n22,125;70;2\n20,5;10;1\n-3;70;Robot_1\n1234,5;11,5;2\n",
    ],
)
def test_every_form_gives_the_same_samples(saved, content):
    recording, warnings = read_log(saved(content), None)
    check(recording)
    assert warnings == []


@pytest.mark.parametrize(
    "times",
    [
        ("1709899200.1", "1709899201.6", "1709899260.1"),
        ("1709899200000000000", "1709899201500000000", "1709899260000000000"),
        ("2024-03-08T12:00:00Z", "2024-03-08T13:00:01.5+01:00", "2024-03-08T06:31:00-0530"),
        ("2024/3/8 9:59", "2024/3/8 9:59:01.500", "2024/3/8 10:00"),
        ("31.03.2024 23:59:00", "31.03.2024 23:59:01,5", "01.04.2024 00:00:00"),
        ("31/03/2024 23:59:00", "31/03/2024 23:59:01.5", "01/04/2024 00:00:00"),
        ("3/31/24 11:59:00 PM", "3/31/24 11:59:01.5 PM", "4/1/24 12:00:00 AM"),
        ("01/02/2024 10:00:00", "01/02/2024 10:00:01.5", "01/02/2024 10:01:00"),
        ("Mar 8, 2024 11:59:00 am", "8-Mar-24 11:59:01.5", "Fri, 8 March 2024 12:00 pm"),
        ("31.12.99 23:59:00", "31.12.99 23:59:01.5", "1.1.00 00:00:00"),
        ("20240308T120000", "20240308T120001.5", "20240308T120100"),
        ("12:00:00", "12:00:01.5", "12:01:00"),
        ("00:00.0", "00:01.5", "01:00.0"),
    ],
)
def test_times(saved, times):
    content = "time;1;2\n{};20.5;\n{};;1234.5\n{};-3;22.125\n".format(*times)
    check(read_log(saved(content), None)[0])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", BY_POSITION),
        ("a,b,c\n", BY_POSITION),
        ("When,Who,Temp (°C)\n", {"time": "when", "robot": "WHO", "value": "temp"}),
        ("When,Who,Temp\n", {"Time": ["When"], "robot": "2", "value": [3]}),
    ],
)
def test_chosen_columns(saved, header, columns):
    recording, warnings = read_log(saved(header + LONG), columns)
    check(recording)
    assert warnings == []


@pytest.mark.parametrize("start", [0, 1_700_000_000])
def test_what_ros2_topic_echo_writes(saved, start):
    rows = [(0, 0, 1, 20.5), (1, 500_000_000, 2, 1234.5), (60, 0, 1, -3), (60, 0, 2, 22.125)]
    lines = [f"{start + sec},{nanosec},robot_{n},{x},0.0\n" for sec, nanosec, n, x in rows]
    recording, warnings = read_log(saved("".join(lines)), {"time": [1, 2], "robot": 3, "value": 4})
    check(recording)
    assert warnings == []


@pytest.mark.parametrize(
    ("texts", "columns"),
    [
        (("time,temp\n10,20.5\n70,-3\n", "Temp;t\n1234,5;11,5\n22,125;70\n"), None),
        (("10 20.5\n70 -3\n", "11.5 1234.5\n70 22.125\n"), None),
        (
            ("7,0,,20.5,0.0\n67,0,,-3,0.0\n", "8,500000000,base,1234.5,0.0\n67,0,base,22.125,0\n"),
            {"time": [1, 2], "value": 4},
        ),
    ],
)
def test_a_file_for_each_robot(saved, texts, columns):
    paths = {f"robot_{n}": saved(text, f"{n}.csv") for n, text in enumerate(texts, 1)}
    recording, warnings = read_logs(paths, columns)
    check(recording)
    assert warnings == []


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("time,temp,light\n0,1,2\n", "b.csv, line 1: .* expected a time and one value"),
        ("20.5\n20.6\n", "b.csv, line 1: .* expected a time and one value"),
        ("time,temp\n1700000000,1\n", "b.csv, line 2: .* after a gap of 53.9 years"),
    ],
)
def test_files_for_each_robot_that_do_not_fit(saved, second, message):
    paths = {"a": saved("time,temp\n0,1\n1,1\n", "a.csv"), "b": saved(second, "b.csv")}
    with pytest.raises(SettingsError, match=message):
        read_logs(paths)


def test_names_that_look_alike_and_samples_that_are_a_year_apart_still_load(saved):
    header = "time,front_left,front_right,uav_1,ugv_1,a/tb1,a/tb2,x,y\n"
    rows = "".join(f"{year}-01-01,1,2,3,4,5,6,7,8\n" for year in (2020, 2021, 2024))
    assert len(read_log(saved(header + rows))[0].robots) == 8


def test_several_fields_and_percentages(saved):
    path = saved("t,id,Temp,RH\n0,a,20,45%\n1,a,21,\n2,a,22,50.5%\n")
    recording, warnings = read_log(path, {"time": "t", "robot": "id", "value": ["rh", "temp"]})
    assert recording.fields == ("rh", "temp")
    assert_array_equal([recording.at(1), recording.at(2)], [[[0.45, 20]], [[0.505, 22]]])
    assert "line 3: no value in column 4 ('RH')" in warnings[0]


def test_an_empty_column_keeps_the_later_robots_numbers(saved):
    recording, warnings = read_log(saved("0,1.5,,3.5\n1,1.5,,3.5\n"), None)
    assert_array_equal(recording.at(0)[:, 0], [1.5, NAN, 3.5])
    assert "no sample of robot_2" in warnings[0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (HEADER + "s,°C,°C\n" + WIDE, "line 2: found 's', expected seconds"),
        (HEADER + WIDE + "Mean,8.75,628\n", "skipped 1 row, line 5"),
        (HEADER + WIDE + "30,#DIV/0!,inf\n", "cells in 1 row, line 5: found '#DIV/0!'"),
        (HEADER + "#DIV/0!,1,2\n" + WIDE, "skipped 1 row, line 2: found '#DIV/0!'"),
        (HEADER + WIDE + "########,1,2\n", "skipped 1 row, line 5: found '########'"),
        (HEADER + WIDE + "80,2", "line 5: found 2 cells"),
        (HEADER + WIDE.replace(",\n", "\n"), "line 2: fewer than 3 cells"),
        (HEADER + "70,5,\n" + WIDE, "line 2: line 5 has another value for robot_1"),
        (HEADER + "ms,°C,°C\n0,20.5,\n1500,,1234.5\n60000,-3,22.125\n", "line 2: found 'ms'"),
        ("t,1,2\n[minutes],m,cm\n0,20.5,\n0.025,,1234.5\n1,-3,22.125\n", "line 2: found '[min"),
        (HEADER + WIDE + "\0" * 500, "line 5: found 1 cell in '<NULs>'"),
        (HEADER + WIDE + "80,21,2" + "\0" * 500, "line 5: found 1 cell in '<NULs>'"),
        (HEADER + WIDE.replace("\n70", "\n12,2\0\0\0\0\n70"), "line 4: found 1 cell"),
        ("Zeit,1,2\n" + WIDE, "took column 1 ('Zeit') as the time"),
        ("t     1     2\n10 20.5     -\n11.5  -  1234.5\n30    7\n70 -3 22.125\n", "line 4"),
        (HEADER + "45010,20.5,\n45011.5,,1234.5\n45070,-3,22.125\n", "is read as seconds"),
    ],
)
def test_skips_and_guesses_are_reported(saved, content, warning):
    recording, warnings = read_log(saved(content), None)
    check(recording)
    assert len(warnings) == 1
    assert warning in warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1,20\n0,2,21\n1,1,20\n1,2,22\n", "column 2 .* seems to name robots"),
        ("when,who,temp\n0,a,20\n1,b,21\n", "column 2 .* seems to name robots"),
        ("time,drone,temp\n" + "".join(f"{t},{t % 2},2.5\n" for t in range(6)), "name robots"),
        ("time,robot,temp,light\n0,1,20,5\n", "a row for each sample"),
        ("time,robot,value\n0,,20\n1,,21\n", "line 2: no robot in column 2"),
        ("2024,3,\n" + HEADER + WIDE, "line 2: found the header"),
        ("time,a,A\n" + WIDE, "two columns are headed a"),
        ("time,a,\n" + WIDE, "column 3 has no heading"),
        ("time,a,b\n0,20,5,21,5\n", "line 2: found 5 cells .* decimal commas"),
        ('time,a\n0,"1,234"\n', "line 2: '1,234' could be 1234"),
        ("time;a;b\n0;2,5;101.325\n", "line 2: '101.325' could be 101325"),
        ("time,a\n0,45%\n1,46\n", "line 3: '46' has no % sign"),
        ("time,a\n01/02/2024,1\n02/02/2024,1\n", "line 2: cannot tell whether the day"),
        ("time,a\n13/02/2024,1\n02/14/2024,1\n", "line 2: cannot tell whether the day"),
        ("time,a\n23:59:00,1\n00:01:00,1\n", "line 3: .* on the next day"),
        ("time,a\n10:30,1\n10:31,1\n", "line 2: .* hours and minutes"),
        ("time,a\n45359.999653,1\n45359.999664,1\n", "line 2: .* seconds or a date"),
        ("time,a\n20240308,1\n20240309,1\n", "line 2: .* seconds or a date"),
        ("time,a\n2024-03-08 10:00:00,1\n5,1\n", "line 3: '5' is a number"),
        ("time,a\n2024-03-08T10:00:00,1\n2024-03-08T10:00:01Z,1\n", "line 3: .* time zone"),
        ("time,a\n0,20 C\n1,21 C\n", "no row can be used .line 2: found '20 C'"),
        ("25.0 20\n25.2 21\n24.9 22\n", "column 1 .* does not run like a time"),
        ("left,right\n25,20\n25,20\n", "column 1 .* does not run like a time"),
        ("tb1,tb2,tb3\n20,5,6\n21,5,6\n", "all look like robots; expected a column with the time"),
        ("time,a\n" + "".join(f"{t // 2},{t}\n" for t in range(20)), "10 rows repeat a time"),
        ("time,robot,value\n" + "".join(f"0,a,{t}\n" for t in range(3)), "2 rows repeat a time"),
        (HEADER + "0,1,2\n1.7e9,1,2\n", "line 2: .* 2 sample.s. before a gap of 53.9 years"),
        (HEADER + WIDE + "1e9,1,\n", "line 5: .* 1 sample.s. after a gap of 31.7 years"),
        ("time,a\n1970-01-01,1\n2024-03-08,1\n2024-03-09,1\n", "line 2: .* gap of 54.2 years"),
        ("0 1\xa0000 5\n1 1\xa0001 5\n", "line 1: .* may be one number or two"),
        ("time a b c\n0 1 2\u2009000 3 4\n", "line 2: .* may be one number or two"),
        ("time,tb1_temp,tb1_hum,tb2_temp\n0,1,2,3\n", "'tb1_hum'. seem to be two quantities"),
        ("time,temp_1,temp_2,hum_1\n0,1,2,3\n", "'hum_1'. seem to be two quantities"),
        ("__time,/a/t/temperature,/a/t/variance\n0,1,2\n", "seem to be two quantities"),
        ("time,r1/gas,r1/dust\n0,1,2\n", "seem to be two quantities"),
        ("1.5\n2.5\n", "expected a time, then a column for each robot"),
    ],
)
def test_ambiguous_files_are_refused(saved, content, message):
    with pytest.raises(SettingsError, match=f"data.csv.*{message}"):
        read_log(saved(content), None)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ([1, 2, 3], "expected {time"),
        ({"time": 1, "robot": 2}, "lacks value"),
        ({**BY_POSITION, "vlaue": 3}, "did you mean 'value'"),
        ({**BY_POSITION, "time": 0}, "position from 1"),
        ({**BY_POSITION, "time": True}, "position from 1"),
        ({**BY_POSITION, "robot": [1, 2]}, "names 2 columns; expected one"),
        ({**BY_POSITION, "value": 4}, "the rows have 3 columns"),
        ({**BY_POSITION, "value": 2}, "twice"),
        ({**BY_POSITION, "value": "tmp"}, "did you mean 'temp'"),
    ],
)
def test_wrong_columns(saved, columns, message):
    with pytest.raises(SettingsError, match=f"data.csv.*{message}"):
        read_log(saved("time,robot,temp\n" + LONG), columns)


@pytest.mark.slow
@pytest.mark.parametrize("column", [5, 8])
def test_intel_lab(shared, column):
    path = shared / "data/intel_lab/data_2004-03-08_pm.txt"
    samples = []
    for line in path.read_text().splitlines():
        cells = line.split(" ")
        clock, _, fraction = cells[1].partition(".")
        time = datetime.fromisoformat(f"{cells[0]} {clock}.{fraction:0<6}")
        samples.append((time, f"robot_{cells[3]}", float(cells[column - 1])))
    samples.sort()
    recording, warnings = read_log(path, {"time": [1, 2], "robot": 4, "value": column})
    assert warnings == []
    assert recording.seconds == (samples[-1][0] - samples[0][0]).total_seconds()
    for seconds in (0, 25, 20_000, 50_000):
        due = [s for s in samples if (s[0] - samples[0][0]).total_seconds() <= seconds]
        latest = {robot: value for _, robot, value in due}
        expected = [latest.get(robot, NAN) for robot in recording.robots]
        assert_array_equal(recording.at(seconds)[:, 0], expected)
    assert set(recording.robots) == set(latest)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,robot,value", "{n},tb{k},20.{n}"),
        ("time;robot;value", "2024-03-08T12:00:00.{n:06};tb{k};20,{n}5"),
        ("time a b c", "{n}  1.{n} 2.{n} 3.{n}"),
        ("time" + "".join(f",tb{k}" for k in range(20)), "{n}" + ",2{k}.{n}" * 20),
    ],
)
def test_the_memory_that_a_table_is_said_to_need_covers_it(saved, header, row):
    text = "\n".join([header, *(row.format(n=n, k=n % 3) for n in range(3000))])
    read_log(saved("time,a\n0,1"))  # which imports what it needs
    tracemalloc.start()
    read_log(saved(text))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bytes_to_read(text) / 3 < peak < bytes_to_read(text)
