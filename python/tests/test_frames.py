"""`complete` on frames."""

import datetime
import decimal
import sys

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import tcsi

QUICK = {"method": "kriging", "learn": "none", "max_iter": 3}


@pytest.fixture(params=["by the Arrow C interface", "by numpy"])
def either_way(request, monkeypatch):
    if request.param == "by numpy":
        monkeypatch.setattr("tcsi._pandas.sys", type("WithoutPyarrow", (), {"modules": {}}))
    assert "pyarrow" in sys.modules


@pytest.fixture
def long(readings):
    """The readings with a row for each value, and columns that follow the station, the time or neither."""
    rows = readings.reset_index().melt("when", var_name="station", value_name="level").dropna()
    rows = rows.assign(code=rows.station.map(ord), hour=rows.when.dt.hour, note=[f"n{k}" for k in range(len(rows))])
    return rows.astype({"station": "category"})


def test_a_wide_frame_gets_the_commands_values_and_its_absent_rows(readings, command, either_way):
    readings.to_parquet("readings.parquet")
    readings.attrs["unit"], before = "m", readings.copy()
    command("complete readings.parquet -o filled.parquet --sd sd.parquet")
    filled, sd = tcsi.complete(readings, sd=True)
    assert_frame_equal(filled, pd.read_parquet("filled.parquet"), check_exact=True)
    assert_frame_equal(sd, pd.read_parquet("sd.parquet"), check_exact=True)
    assert len(filled) == 96 and filled.notna().all().all() and filled.attrs == {"unit": "m"}
    assert_frame_equal(readings, before)


def test_a_long_frame_gets_the_commands_rows_in_each_library(long, command, either_way):
    long.to_parquet("long.parquet", index=False)
    command("complete long.parquet -o filled.parquet --mode station --time when --value level --method kriging")
    options = {"modes": "station", "time": "when", "value": "level", "method": "kriging"}
    filled = tcsi.complete(long, **options)
    assert len(filled) == 6 * 96 and filled.note.count() == len(long)
    assert_frame_equal(filled, pd.read_parquet("filled.parquet"), check_exact=True, check_dtype=False)
    assert_series_equal(filled.dtypes.drop("hour"), long.dtypes.drop("hour"))
    polars.testing.assert_frame_equal(
        tcsi.complete(pl.read_parquet("long.parquet"), **options), pl.read_parquet("filled.parquet"), check_exact=True
    )
    table = tcsi.complete(pa.Table.from_pandas(long, preserve_index=False), **options)
    assert isinstance(table, pa.Table) and table["level"].to_pylist() == filled.level.tolist()


def test_features_of_a_wide_frames_columns_are_the_commands(readings, command):
    places = pd.DataFrame({"station": list("fedcba"), "lat": np.arange(6.0) + 50, "lon": 10.5})
    readings.to_parquet("readings.parquet")
    places.to_parquet("places.parquet")
    command("complete readings.parquet -o filled.parquet --features station=places.parquet --method cgsi")
    filled = tcsi.complete(readings, features={"station": places}, method="cgsi")
    assert_frame_equal(filled, pd.read_parquet("filled.parquet"), check_exact=True)


def test_columns_keep_their_types_and_text_is_carried_along(readings, either_way):
    readings = readings.assign(b=readings.b.round(), c=readings.c.round(), note="fine")
    typed = readings.astype({"a": "float32", "b": "Int16", "c": "int64[pyarrow]", "d": "Float64", "e": "float16"})
    filled, sd = tcsi.complete(typed, sd=True, **QUICK)
    assert_series_equal(filled.dtypes, typed.dtypes)
    assert filled.notna().all().all() and (filled.note == "fine").all()
    assert_frame_equal(filled.loc[typed.index].mask(typed.isna()), typed, check_exact=True)
    assert sd.b.dtype == "Float64" and (sd.b % 1 != 0).any()


def test_objects_in_other_columns_come_back_as_they_were(long, either_way):
    things = [{"k": 1}, [1, 2], decimal.Decimal("1.5"), None, 7, "7"]
    long = long.assign(note=[things[k % 6] for k in range(len(long))], wait=pd.Timedelta("1s"))
    filled = tcsi.complete(long, modes="station", time="when", value="level", **QUICK)
    stored = filled.merge(long[["station", "when"]])
    assert stored.note.tolist() == long.note.tolist() and (filled.wait == pd.Timedelta("1s")).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-10", periods=40, tz="Europe/Oslo"),
        pd.date_range("2020-01-31", periods=40, freq="ME", unit="s", name="month"),
        pd.period_range("2020-01", periods=40, freq="M"),
        pd.Index([datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in range(40)]),
        pd.Index([f"2024-01-01 10:{k:02}" for k in range(40)], name="at"),
    ],
    ids=["days across a change of clocks", "month ends", "periods", "dates", "text"],
)
def test_an_absent_time_is_added_in_the_form_of_the_others(index, either_way):
    whole = pd.DataFrame(np.outer(np.arange(40.0), [1.5, 2, 3]), index)
    filled = tcsi.complete(whole.drop(index[[22, 23]]), **QUICK)
    assert list(filled.index) == list(index) and (filled.index.dtype, filled.index.name) == (index.dtype, index.name)
    assert_index_equal(filled.columns, whole.columns)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(18),
        pd.Index(np.arange(18)[::-1] * 3),
        pd.Index([5] * 18),
        pd.Index(np.arange(18) / 7, name="depth"),
        pd.Index(list("abcdefghijklmnopqr")),
        pd.CategoricalIndex(list("abcdefghijklmnopqr"), name="site"),
        pd.to_timedelta(np.arange(18), "s"),
        pd.MultiIndex.from_product([list("xyz"), range(6)], names=["site", None]),
    ],
    ids=lambda index: f"{type(index).__name__}-{index.dtype}",
)
def test_any_index_and_any_column_labels_come_back(holes, index, either_way):
    frame = pd.DataFrame(holes[:, :, 0], index, pd.MultiIndex.from_product([["p", "q"], range(7)]))
    filled = tcsi.complete(frame, **QUICK)
    assert filled.notna().all().all()
    assert_frame_equal(filled.mask(frame.isna().to_numpy()), frame, check_exact=True)


def test_a_series_with_two_levels_is_a_long_table(long):
    series = long.set_index(["station", "when"]).level
    expected = tcsi.complete(long[["station", "when", "level"]], **QUICK).set_index(["station", "when"]).level
    assert_series_equal(tcsi.complete(series, **QUICK), expected, check_exact=True)


def test_rows_with_no_id_stay_in_their_place(long, either_way):
    long = long.astype({"station": object}).reset_index(drop=True)
    long.loc[[0, 200, len(long) - 1], "station"] = None
    with pytest.warns(tcsi.DataWarning, match="3 rows have no id"):
        filled = tcsi.complete(long, modes="station", time="when", value="level", skip_incomplete=True, **QUICK)
    assert_frame_equal(filled.dropna(subset="note").reset_index(drop=True), long, check_dtype=False)


def test_polars_keeps_its_schema(long):
    stations = pl.Enum([*(f"unused {k}" for k in range(200)), *"fedcba"])
    frame = (
        pl.from_pandas(long)
        .cast({"station": pl.String, "level": pl.Float32})
        .cast({"station": stations, "note": pl.Categorical})
    )
    frame = frame.with_columns(tags=pl.concat_list("code"), nothing=None, wait=pl.duration(seconds=1))
    options = {"modes": "station", "time": "when", "value": "level", **QUICK}
    filled = tcsi.complete(frame, **options)
    assert filled.schema == frame.schema and len(filled) == 6 * 96
    polars.testing.assert_frame_equal(filled.drop_nulls("note"), frame)
    polars.testing.assert_frame_equal(tcsi.complete(frame.lazy(), **options), filled.lazy())


def test_a_frame_with_no_gap_comes_back_as_a_copy(truth):
    frame = pd.DataFrame(truth[:, :, 0])
    with pytest.warns(tcsi.DataWarning, match="no gap"):
        filled = tcsi.complete(frame)
    assert_frame_equal(filled, frame, check_exact=True)
    filled.iloc[0, 0] = 0
    assert frame.iloc[0, 0] != 0
