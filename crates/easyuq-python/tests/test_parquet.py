"""The program and the package on files that pandas and Arrow write and read."""

import datetime
import json
import subprocess
from decimal import Decimal

import easyuq
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
DAY = datetime.timedelta(1)
LABELS = {
    "nanoseconds": pa.array([DAY, DAY / 4], pa.duration("ns")),
    "seconds": pa.array([DAY, -DAY / 4], pa.duration("s")),
    "truth": pa.array([True, False]),
    "local": pa.array([datetime.datetime(2024, 1, 5), datetime.datetime(2024, 1, 5, 6)], pa.timestamp("ns")),
    "zoned": pa.array([0, 15_000_000_000], pa.timestamp("ms", "Europe/Berlin")),
    "clock": pa.array([datetime.time(6), datetime.time(18, 30)]),
    "single": pa.array([0.1, 1e-5], pa.float32()),
    "large": pa.array([2**53, 2**53 + 1]),
    "decimal": pa.array([Decimal("1e45"), Decimal("1" + "0" * 45 + ".25")], pa.decimal256(60, 2)),
    "country": pa.array(["NA", "DE"]),
}
FIT = ("--forecast", "x", "--observed", "y")


@pytest.fixture
def table(pairs):
    return pa.table({"x": pairs[0], "y": pairs[1], **{name: two.take([0, 1] * 150) for name, two in LABELS.items()}})


@pytest.mark.parametrize("name", LABELS)
def test_a_group_has_one_name_in_every_reader(name, table, program, tmp_path):
    pq.write_table(table, tmp_path / "past.parquet")
    program("fit", "past.parquet", *FIT, "--by", f"{name},single", "-o", "model")
    expected = [group["group"] for group in json.loads(program("info", "model", "--format", "json"))["groups"]]
    assert len({group[name] for group in expected}) == 2
    frame = table.to_pandas()
    for each in [table, frame] + [pl.from_arrow(table.drop("decimal"))] * (name != "decimal"):
        both = table.select if each is table else each.__getitem__
        model = easyuq.fit(frame.x, frame.y, "cp", by=each[name] if name == "single" else both([name, "single"]))
        assert {group["group"].get(name, group["group"].get("group")) for group in model.info()["groups"]} == {
            group[name] for group in expected
        }
    if name not in ("country", "decimal"):
        frame.to_csv(tmp_path / "past.csv")
        assert json.loads(program("score", "model", "past.csv", "--format", "json"))["n"] == 300


def test_columns_come_out_as_they_went_in(table, program, tmp_path):
    odd = {
        "shape": pa.array([b"\0\1", None, b"\xff" * 600_000] + [b""] * 297),
        "text": pa.array([" padded ", "", None, "two\nlines", "\0"] * 60),
        "list": pa.array([[1, None], [], None] * 100),
        "pair": pa.array([{"a": 1, "b": "c"}, None] * 150),
        "category": pa.array(["a", "b"] * 150).dictionary_encode(),
        "day": pa.array(np.arange(300)[::-1], pa.uint16()),
    }
    for name, column in odd.items():
        table = table.append_column(name, column)
    pq.write_table(table, tmp_path / "past.parquet", row_group_size=70, compression="zstd")
    table = pq.read_table(tmp_path / "past.parquet")
    program("fit", "past.parquet", *FIT, "-o", "model")
    program("predict", "model", "past.parquet", "-o", "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").select(table.column_names).equals(table)
    program("backtest", "past.parquet", *FIT, "--time", "day", "--method", "cp,easyuq", "-o", "out.parquet")
    expected = table.take(np.repeat(np.arange(280)[::-1], 2))
    assert pq.read_table(tmp_path / "out.parquet").select(table.column_names).to_pylist() == expected.to_pylist()


def test_text_becomes_the_narrowest_type_that_loses_nothing(program, tmp_path):
    (tmp_path / "past.csv").write_text("x,y,version,n,n\n1,2,1.1,N/A,a\n2,3.5,1.10,4,b\n3,3.5,1.1,5,c\n")
    program("fit", "past.csv", *FIT, "-o", "model")
    program("predict", "model", "past.csv", "--quantiles", "0.5", "-o", "out.parquet")
    found = pq.read_table(tmp_path / "out.parquet").to_pydict()
    assert [found[name] for name in ("version", "n", "n.1")] == [["1.1", "1.10", "1.1"], [None, 4, 5], list("abc")]
    assert found["y"] == [2, 3.5, 3.5]


def test_a_start_is_on_the_files_own_clock(pairs, program, tmp_path):
    days = pd.date_range("2024-01-01", periods=300, tz="Europe/Berlin")
    pd.DataFrame({"x": pairs[0], "y": pairs[1], "day": days}).to_parquet(tmp_path / "past.parquet")
    program("backtest", "past.parquet", *FIT, "--time", "day", "--method", "cp", "--from", "2024-07-01", "-o", "o.pq")
    assert pd.read_parquet(tmp_path / "o.pq").day[0] == pd.Timestamp("2024-07-01", tz="Europe/Berlin")


def test_a_flipped_bit_is_found_by_the_pages_checksum(table, program, tmp_path):
    pq.write_table(table, tmp_path / "past.parquet", compression="none", write_page_checksum=True)
    contents = bytearray((tmp_path / "past.parquet").read_bytes())
    contents[contents.index(table["y"].to_numpy()[7].tobytes()) + 6] ^= 16
    (tmp_path / "past.parquet").write_bytes(contents)
    with pytest.raises(subprocess.CalledProcessError) as failure:
        program("fit", "past.parquet", *FIT, "-o", "model")
    assert "checksum" in failure.value.stderr
