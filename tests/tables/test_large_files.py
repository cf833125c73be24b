"""Long files, and the limits beyond them."""

import os
import random
import tracemalloc
from pathlib import Path

import pytest

from oracle_watchdog import textfile
from oracle_watchdog.errors import InputError
from oracle_watchdog.tables import ordering, rows, series
from tests.tables.conftest import NOON, prices


def test_a_row_takes_under_fifty_bytes_once_read(read):
    text = "".join(f"{NOON + n},1982.{n:08}\n" for n in range(10_000))
    read("{a},2.5")
    tracemalloc.start()
    try:
        found = read(text)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held / len(found.updates) < 50


def test_unordered_rows_are_sorted_across_runs(read, monkeypatch):
    monkeypatch.setattr(ordering, "_RUN", 7)
    shuffled = random.Random(1).sample(range(50), 50)
    assert prices(read("".join(f"{NOON + n},{n}\n" for n in shuffled))) == list(map(str, range(50)))


@pytest.mark.parametrize("size", range(4, 12))
def test_characters_and_newlines_may_straddle_two_chunks(tmp_path, monkeypatch, size):
    monkeypatch.setattr(textfile, "_CHUNK", size)
    (path := tmp_path / "text").write_bytes("a€\r\nb\r\r\nc€€\rd\r\n".encode())
    assert textfile.read_text(path, 100) == "a€\nb\nc€€\nd\n"


def test_a_pipe_is_read_like_a_file():
    reading, writing = os.pipe()
    os.write(writing, f"{NOON},2.5\n".encode())
    os.close(writing)
    assert prices(series.read_series(Path(f"/dev/fd/{reading}"))) == ["2.5"]
    os.close(reading)


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(rows, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="over the limit of 2 rows"):
        read("{a},1\n{b},1\n{c},1\n")


def test_an_endless_line_is_refused(read):
    with pytest.raises(InputError, match=":2: a line is over the limit"):
        read("{a},1\n" + "1," * 2**20)


def test_running_out_of_memory_is_one_clear_line(read, monkeypatch):
    monkeypatch.setattr(series, "in_order", lambda times: bytearray(2**62))
    with pytest.raises(InputError, match="too large for the memory"):
        read("{a},1")
