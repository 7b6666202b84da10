"""Frames and arrays of several variables, and control of what is filled."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tcsi


@pytest.fixture
def log():
    """Synthetic hours of a level, a far larger flow and a state, with short gaps, a long one and a late start."""
    rng, hours = np.random.default_rng(0), np.arange(240)
    level = np.sin(hours / 6) + 0.05 * rng.normal(size=240)
    frame = pd.DataFrame(
        {
            "level": level.round(2),
            "flow": 1e9 + (500 * level).round(),
            "state": pd.Categorical(np.where(level > 0, "high", "low"), ["low", "high", "dry"], ordered=True),
        },
        pd.date_range("2024-03-01", periods=240, freq="h", name="time"),
    )
    holes = frame.mask(np.add.outer(hours, [0, 4, 8]) % 13 == 6)
    holes.iloc[100:120, 0], holes.iloc[:5, 1] = np.nan, np.nan
    return frame, holes


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_words_are_filled_and_keep_their_type(log, dtype):
    frame, holes = (own.astype({"state": dtype}) for own in log)
    filled, sd, marks = tcsi.complete(holes, sd=True, filled=True)
    assert filled["state"].dtype == holes["state"].dtype and (filled["state"] == frame["state"]).mean() > 0.98
    assert (filled["flow"] - frame["flow"]).abs().max() < 200
    pd.testing.assert_frame_equal(marks, holes.isna())
    pd.testing.assert_frame_equal((sd > 0).astype(bool), holes.isna())


def test_long_gaps_and_ends_can_be_left(log):
    _, holes = log
    filled, marks = tcsi.complete(holes, max_gap=pd.Timedelta(hours=10), inside=True, filled=True)
    assert filled.isna().sum().tolist() == [20, 5, 0]
    pd.testing.assert_frame_equal(marks, holes.isna() & filled.notna())


def test_polars_keeps_its_categories(log):
    frame, holes = log
    given = pl.from_pandas(holes.reset_index()).with_columns(
        pl.col("state").cast(pl.String).cast(pl.Enum(["low", "high"]))
    )
    filled = tcsi.complete(given)
    assert filled.schema == given.schema and (filled["state"].to_numpy() == frame["state"].to_numpy()).mean() > 0.98


def test_an_array_takes_the_same_limits(log):
    holes = log[1][["level", "flow"]].to_numpy()
    filled, marks = tcsi.complete(holes, max_gap=10, filled=True)
    assert np.isnan(filled).sum(axis=0).tolist() == [20, 0]
    np.testing.assert_array_equal(marks, np.isnan(holes) & ~np.isnan(filled))


def test_booleans_stay_booleans(log):
    frame, holes = log
    is_high = frame["state"] == "high"
    for dtype in ["boolean", object]:
        filled = tcsi.complete(holes.assign(state=is_high.astype(dtype).mask(holes["state"].isna())))["state"]
        assert filled.dtype == dtype and set(filled) == {False, True} and (filled == is_high).mean() > 0.98


def test_pandas_reads_the_deviations_and_marks_of_its_own_parquet(log, tmp_path, command):
    holes = log[1].assign(flow=log[1]["flow"].astype("Int64"), is_high=(log[1]["level"] > 0).astype("boolean"))
    holes.to_parquet(tmp_path / "in.parquet")
    command("complete in.parquet -o out.parquet --sd sd.parquet --filled marks.parquet")
    filled, sd, marks = (pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("out", "sd", "marks"))
    assert filled["state"].dtype == "category" and filled["flow"].dtype == "Int64" and filled.notna().all().all()
    assert ((sd > 0) == holes.isna()).all().all() and (marks == holes.isna()).all().all()
