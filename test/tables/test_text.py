"""A user's file as text."""

import codecs
import gzip

import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.tables.text import read_text

TEXT = "time (µs);“warm” °C – €\n1;21,5\n"
SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252")},
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "utf-16-le, marked": codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
    "utf-16-be, marked": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
}


def read(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return read_text(tmp_path / "file", 1000)


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("encoding", SAVED)
def test_every_encoding_gives_the_same_text(tmp_path, encoding, pack):
    assert read(tmp_path, pack(SAVED[encoding])) == TEXT


def test_utf_32_which_the_docs_do_not_promise(tmp_path):
    pytest.importorskip("bs4", "4.13")  # 4.10 takes its little-endian mark for UTF-16's
    assert read(tmp_path, TEXT.encode("utf-32")) == TEXT


def test_a_title_in_another_code_page_costs_no_number(tmp_path):
    assert read(tmp_path, "温度、実験\n1;21,5\n".encode("shift_jis")).endswith("\n1;21,5\n")


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "the file is empty"), (SAVED["utf-16-le, marked"][:-1], "expected a text file")],
    ids=["empty", "cut short"],
)
def test_refusals(tmp_path, data, message):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, data)
