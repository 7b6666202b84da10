"""Bad input."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tcsi

ROLES = {"modes": ["user", "movie"], "value": "stars"}


@pytest.mark.parametrize(
    "array",
    [
        np.full((4, 4), np.nan),
        np.array([[1, np.inf], [np.nan, 2]]),
        np.ones(5),
        np.ones((0, 3)),
        np.ones((2,) * 7),
        np.array(1.0),
    ],
    ids=["all gaps", "infinite", "one axis", "empty", "seven axes", "no axis"],
)
def test_a_bad_array_gets_the_commands_message(array, command):
    with Path("data").open("wb") as file:
        np.save(file, array)
    with pytest.raises(ValueError) as caught:
        tcsi.complete(array)
    assert command("complete data -o filled.npy", status=3).startswith(f"error: {caught.value}")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda frame: frame.assign(stars=frame.stars.mask(frame.index == 6, np.inf)),
        lambda frame: frame.assign(user=frame.user.astype("Int64").mask(frame.index == 3)),
        lambda frame: frame.assign(stars="good"),
        lambda frame: frame.assign(stars=np.nan),
        lambda frame: frame.drop(columns="movie"),
        lambda frame: frame[:0],
    ],
    ids=["infinite", "no id", "text", "all gaps", "no column", "no rows"],
)
@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
def test_a_bad_frame_gets_the_commands_message(ratings, command, spoil, library):
    spoil(ratings).to_parquet("data")
    with pytest.raises(ValueError) as caught:
        tcsi.fit(library(spoil(ratings)), **ROLES)
    assert command("ingest table data --mode user --mode movie --value stars -o out", status=3).startswith(
        f"error: {caught.value}"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "svd"}, "possible values: cgsi"),
        ({"rank": 1000}, "rank"),
        ({"rank": -1}, "invalid value '-1'"),
        ({"rnak": 2}, "no option `rnak`; the options are .*rank"),
        ({"delimiter": ";"}, "no option `delimiter`"),
        ({"plain": "yes"}, "true or false"),
        ({"method": "bayes", "shrink": 1}, "does not take --shrink"),
        ({"max_memory": 1e-9}, "memory"),
        ({"threads": 0}, "threads is a whole number"),
        ({"features": {"film": np.eye(3)}}, "no mode `film`"),
        ({"features": [np.eye(3)]}, "is a dict"),
        ({"features": {"movie": "movies.csv"}}, "neither a frame nor a matrix"),
        ({"features": {"movie": {"movie": ["x", "y"], "size": [1, 2]}}}, "none of its ids"),
        ({"features": {"movie": tcsi.Features("magic")}}, "no recipe `magic`"),
        ({"features": {"movie": tcsi.Features("smooth", {"movie": [1]})}}, "read a table|--from"),
    ],
)
def test_a_bad_option_is_named(ratings, options, message):
    with pytest.raises(ValueError, match=message):
        tcsi.fit(ratings, **ROLES, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((3, 3), complex), "complex128"),
        (np.array([["a"]]), "is not a boolean"),
        (None, "is not a boolean"),
        ("readings.csv", "is a path"),
        (pd.DataFrame(), "no columns"),
        (pl.DataFrame(), "no columns"),
        ({"a": [1, 2], "b": [1]}, "differ in length"),
        ({"a": 1}, "column 'a'"),
        (pd.DataFrame({"a": [1, 1], "b": [2, 2], "c": [3, 4]}), "neither plainly wide nor plainly long"),
    ],
)
def test_what_is_no_tensor_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        tcsi.fit(data)


def test_a_message_that_names_flags_says_how_python_spells_them():
    with pytest.raises(ValueError) as caught:
        tcsi.complete(pd.DataFrame({"a": [1, 1], "b": [2, 2], "c": [3, 4]}))
    assert "--mode is modes=" in caught.value.__notes__[0]


def test_a_model_refuses_what_it_cannot_give(holes, ratings):
    kriging = tcsi.fit(holes, method="kriging", learn="none", max_iter=2)
    model = tcsi.fit(ratings, **ROLES, rank=2)
    refused = {
        "has no factors": lambda: kriging.factors,
        "has no column `movie`": lambda: model.predict({"user": [1]}),
        "each with user, movie": lambda: model.predict([1, 2, 3]),
        "no entry was held out": model.evaluate,
        "uses every entry": lambda: tcsi.complete(holes, test_fraction=0.1),
        "names no id": lambda: model.recommend([]),
        "invalid value '0'": lambda: model.recommend(top=0),
        "no id `77`": lambda: model.similar(77),
        "needs a model with intervals": lambda: tcsi.complete(holes, method="cgsi", rank=1, sd=True),
        "no values to fill with": lambda: tcsi.complete(ratings[["user", "movie", "stars"]], **ROLES, method="ranking"),
    }
    for message, call in refused.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_faults_of_files_are_os_errors_and_other_peoples_files_stay(ratings, monkeypatch):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        tcsi.load("nowhere")
    model = tcsi.fit(ratings, **ROLES, rank=2)
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="is not replaced"):
        model.save("mine")
    model.save("model")
    Path("model/core.parquet").write_bytes(b"spoilt")
    with pytest.raises(ValueError, match="damaged"):
        tcsi.load("model")
    for name in ("TMPDIR", "TMP"):
        monkeypatch.setenv(name, "mine/notes.txt")
    with pytest.raises(OSError, match="notes.txt"):
        tcsi.fit(ratings, **ROLES)
