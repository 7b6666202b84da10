"""`complete` on numpy's and xarray's arrays."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tcsi

QUICK = {"method": "kriging", "learn": "none", "max_iter": 3}


def test_an_array_gets_the_commands_values_and_deviations(holes, truth, command):
    np.save("holes.npy", holes)
    command("complete holes.npy -o filled.npy --sd sd.npy --seed 3")
    filled, sd = tcsi.complete(holes, sd=True, seed=3)
    np.testing.assert_array_equal(filled, np.load("filled.npy"), strict=True)
    np.testing.assert_array_equal(sd, np.load("sd.npy"), strict=True)
    assert np.abs(filled - truth).mean() < 0.02 * truth.std()


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", ">f8", "u1", ">i2"])
def test_every_type_is_kept_and_rounded_as_the_command_does(holes, command, dtype):
    stored = np.asfortranarray(np.nan_to_num(holes + 10, nan=99).astype(dtype))
    np.save("holes.npy", stored)
    command("complete holes.npy -o filled.npy --no-data 99 --method kriging")
    filled = tcsi.complete(stored, no_data=99, method="kriging")
    np.testing.assert_array_equal(filled, np.load("filled.npy"), strict=True)
    assert filled.flags.f_contiguous


def test_the_layout_in_memory_changes_nothing_and_the_argument_stays(holes):
    expected, before = tcsi.complete(holes, **QUICK), holes.copy()
    strided = np.repeat(holes, 2, axis=1)[:, ::2]
    strided.flags.writeable = False
    for data in (strided, holes.astype(np.longdouble), holes.tolist()):
        filled = tcsi.complete(data, **QUICK)
        np.testing.assert_array_equal(filled, expected)
        assert filled.flags.writeable
    np.testing.assert_array_equal(holes, before)
    np.testing.assert_array_equal(expected[~np.isnan(holes)], holes[~np.isnan(holes)])


def test_what_lies_under_a_mask_is_not_read(holes):
    masked = np.ma.MaskedArray(np.nan_to_num(holes, nan=np.inf), np.isnan(holes), fill_value=-1)
    filled = tcsi.complete(masked, **QUICK)
    assert isinstance(filled, np.ma.MaskedArray) and filled.fill_value == -1 and not filled.mask.any()
    np.testing.assert_array_equal(filled.data, tcsi.complete(holes, **QUICK))
    np.testing.assert_array_equal(masked.mask, np.isnan(holes))


def test_cells_that_are_never_observed_can_stay_masked(holes):
    holes[:3, :3] = np.nan
    filled = tcsi.complete(np.ma.masked_invalid(holes), keep_missing="band", **QUICK)
    np.testing.assert_array_equal(filled.mask, np.broadcast_to(np.isnan(holes).all(axis=2, keepdims=True), holes.shape))


def test_an_array_with_no_gap_comes_back_as_a_copy_with_a_warning_at_the_callers_line(truth):
    with pytest.warns(tcsi.DataWarning, match="no gap") as caught:
        filled = tcsi.complete(truth)
    np.testing.assert_array_equal(filled, truth)
    assert not np.shares_memory(filled, truth) and caught[0].filename == __file__


@pytest.fixture
def labelled(holes):
    coords = {
        "time": pd.date_range("2024-01-01", periods=18),
        "station": list("abcdefghijklmn"),
        "height": ("station", range(14)),
    }
    array = xr.DataArray(holes.astype("f4"), coords, ["time", "station", "depth"], "heat", {"units": "K"})
    array.encoding["zlib"] = True
    return array


def test_xarray_keeps_its_name_coordinates_and_attributes(labelled):
    filled, sd = tcsi.complete(labelled, sd=True, **QUICK)
    xr.testing.assert_identical(filled, labelled.copy(data=tcsi.complete(labelled.values, **QUICK)))
    assert filled.dtype == "f4" and filled.encoding == {"zlib": True} and labelled.isnull().any()
    assert sd.coords.identical(labelled.coords) and ((sd > 0) == labelled.isnull()).all()


def test_coordinates_that_could_not_be_ids_do_not_matter_without_features(labelled):
    close = labelled.assign_coords(time=pd.date_range("2024", periods=18, freq="us"), depth=[1, 1, 2, 3, 4])
    xr.testing.assert_identical(tcsi.complete(close, **QUICK), close.copy(data=tcsi.complete(close.values, **QUICK)))


def test_a_dataset_has_each_variable_with_gaps_completed(labelled):
    dataset = xr.Dataset(
        {
            "heat": labelled,
            "name": labelled.station.str.upper(),
            "line": labelled[:, 0, 0].reset_coords(drop=True) * np.nan,
        }
    )
    with pytest.warns(tcsi.DataWarning, match="line has fewer than two"):
        filled = tcsi.complete(dataset, **QUICK)
    xr.testing.assert_identical(filled, dataset.assign(heat=tcsi.complete(labelled, **QUICK)))


def test_features_are_matched_to_coordinates_by_id_and_a_matrix_by_position(labelled):
    heights = np.cos(np.arange(14) / 5)
    frame = pd.DataFrame({"station": labelled.station, "height": heights})
    given = [
        frame,
        frame[::-1].set_index("station"),
        heights,
        xr.DataArray(heights, {"station": labelled.station.values}),
        None,
    ]
    options = {"method": "cgsi", "rank": 2, "max_iter": 5, "alpha": 10}
    *same, without = (
        tcsi.complete(labelled, features=None if one is None else {"station": one}, **options) for one in given
    )
    assert all(filled.identical(same[0]) for filled in same) and not without.identical(same[0])


def test_a_model_of_a_labelled_array_takes_and_gives_its_coordinates(labelled, truth):
    model = tcsi.fit(labelled, rank=2, max_iter=100)
    assert model.modes == ("time", "station", "depth")
    assert list(model.factors["time"].index) == list(labelled.indexes["time"])
    row = model.predict({"time": [pd.Timestamp("2024-01-03")], "station": ["b"], "depth": [4]}).iloc[0]
    assert not row.cold and row.prediction == pytest.approx(truth[2, 1, 4], abs=0.2)
