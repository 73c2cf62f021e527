"""`dmed keys`, and the files that it writes."""

import shutil
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from dmed_ros.cli import main
from dmed_ros.errors import SettingsError
from dmed_ros.keys.private import load_signer, next_start, read_key, write_key
from dmed_ros.keys.roster import read_roster, roster_lines

ROSTER, SAMPLE = Path("keys/roster.yaml"), Path(__file__).with_name("format_1") / "roster.yaml"


@pytest.fixture(autouse=True)
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["keys", "keys", "/fleet/tb1", "tb2", "on", "7"]) == 0


def files():
    return {str(path): path.read_bytes() for path in Path("keys").rglob("*") if path.is_file()}


def test_each_robot_gets_a_key_that_only_its_owner_can_read(capsys):
    names = ["fleet/tb1", "tb2", "on", "robot_7"]
    assert list(yaml.safe_load(ROSTER.read_text())) == names
    assert set(files()) == {str(ROSTER), *(f"keys/{name}.key" for name in names)}
    for name in names:
        path = Path(f"keys/{name}.key")
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert load_signer(name, ROSTER, path).name == name


SMALL_ORDER = [  # one of each order, and two that are not reduced modulo the prime
    "01" + "00" * 31,
    "ec" + "ff" * 30 + "7f",
    "00" * 31 + "80",
    "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
    "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac03fa",
    "ed" + "ff" * 30 + "7f",
    "ee" + "ff" * 30 + "7f",
]


@pytest.mark.parametrize("point", SMALL_ORDER)
def test_a_key_for_which_anyone_could_sign_is_refused(point):
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(point))
    ROSTER.write_text(ROSTER.read_text() + roster_lines({"weak": key}))
    with pytest.raises(SettingsError, match="line 6: the key of weak has a small order"):
        read_roster(ROSTER)


def test_running_it_again_adds_robots_and_keeps_keys_and_comments(capsys):
    ROSTER.write_text(ROSTER.read_text() + "# the spare one is in the attic")
    Path("keys/on.key").unlink()  # it has gone to its robot
    before = files()
    assert main(["keys", "keys", "tb2", "on", "tb3"]) == 0
    after = files()
    assert after.pop(str(ROSTER)).startswith(before.pop(str(ROSTER)) + b"\ntb3: ssh-ed25519 ")
    secret = after.pop("keys/tb3.key").decode().splitlines()[1]
    assert after == before
    said = capsys.readouterr().out
    assert "tb2: kept\non: kept; its key is no longer in this folder\ntb3: added" in said
    assert secret not in said


def test_a_robot_whose_line_is_deleted_stays_out_until_it_is_named(capsys):
    ROSTER.write_text(ROSTER.read_text().replace("tb2:", "# tb2:"))
    main(["keys", "keys", "tb3"])
    with pytest.raises(SettingsError, match=r"key_file: keys/tb2.key is not on the roster"):
        load_signer("tb2", ROSTER, Path("keys/tb2.key"))
    main(["keys", "keys", "tb2"])
    assert "tb2: added, with the old key" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("spoil", "name", "cause"),
    [
        (lambda: None, "../outside", "is not a name that ROS allows"),
        (lambda: shutil.copy("keys/on.key", "keys/tb2.key"), "tb2", "is not the key that"),
        (lambda: shutil.copy("keys/on.key", "keys/tb4.key"), "tb4", "have the same key"),
        (lambda: Path("keys/tb4.key").write_text("notes"), "tb4", "is damaged"),
        (lambda: ROSTER.write_text("- tb2"), "tb4", "expected lines like"),
    ],
)
def test_a_refusal_writes_nothing(spoil, name, cause, capsys):
    spoil()
    before = files()
    assert main(["keys", "keys", "tb3", name]) == 2
    assert cause in capsys.readouterr().err
    assert files() == before


def test_a_key_is_never_overwritten():
    before = files()
    with pytest.raises(FileExistsError):
        write_key(Path("keys/tb2.key"), read_key(Path("keys/on.key")))
    assert files() == before


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text + text.splitlines()[2], "line 6: tb2 is named twice"),
        (lambda text: text[:-9], "line 5: the key of robot_7 is damaged"),
        (lambda text: text + "tb9: [1]", "line 6: expected lines like"),
        (lambda text: text + "tb9 : : ", "line 6: not valid YAML"),
        (lambda _: "[" * 5000, "not valid YAML"),
        (lambda _: Path("keys/tb2.key").read_text(), "expected lines like"),
    ],
)
def test_a_bad_roster_names_its_line_and_quotes_no_key(edit, cause):
    ROSTER.write_text(edit(ROSTER.read_text()))
    with pytest.raises(SettingsError, match=cause) as refusal:
        read_roster(ROSTER)
    assert Path("keys/tb2.key").read_text().splitlines()[1][-20:] not in str(refusal.value)


def test_the_sample_roster_opens_also_as_windows_saves_it():
    assert list(read_roster(SAMPLE).keys) == ["fleet/tb1", "fleet/tb2", "on"]
    ROSTER.write_bytes(SAMPLE.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert read_roster(ROSTER).names == read_roster(SAMPLE).names


def test_starts_rise_whatever_the_clock_says_and_however_many_run_at_once(monkeypatch):
    key = Path("keys/tb2.key")
    starts = []
    for now in (1000, 0, 1e15, 5):
        monkeypatch.setattr(time, "time", lambda now=now: now)
        starts.append(next_start(key))
    assert starts == [1000, 1001, 2**32 - 1 - 10**8, 2**32 - 10**8]
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(next_start, [key] * 20))) == 20


@pytest.mark.parametrize("text", ["", "twelve", "-1"])
def test_a_damaged_count_of_starts_is_refused(text):
    Path("keys/tb2.starts").write_text(text)
    with pytest.raises(SettingsError, match=r"tb2\.starts"):
        next_start(Path("keys/tb2.key"))
