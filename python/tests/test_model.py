"""`fit`, and what a model does."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from pandas.testing import assert_frame_equal

import tcsi

pytestmark = pytest.mark.filterwarnings("ignore:mode `movie` lacks 2 of the ids")

ROLES = {"modes": ["user", "movie"], "time": "when", "value": "stars"}
QUICK = {"rank": 2, "max_iter": 20}
INGEST = "ingest table ratings.parquet --mode user --mode movie --time when --value stars --split none -o data"


@pytest.fixture
def model(ratings, movies):
    return tcsi.fit(ratings, **ROLES, features={"movie": movies}, method="bayes", **QUICK)


@pytest.fixture
def history():
    return pd.DataFrame({"user": 7, "movie": range(10), "stars": [4.5, 1.5] * 5})


def assert_rows_equal(frame, file):
    """The command's files hold ids as text."""
    theirs = pd.read_parquet(file)
    ours = frame[theirs.columns].astype({name: "str" for name in theirs.columns if theirs[name].dtype == "str"})
    assert len(theirs) > 0
    assert_frame_equal(
        ours.drop(columns="when", errors="ignore"), theirs.drop(columns="when", errors="ignore"), check_exact=True
    )


@pytest.mark.parametrize("method", ["cgsi", "bayes", "ranking"])
def test_every_answer_is_the_commands(ratings, movies, history, command, method):
    cells = ratings[:50].assign(movie=np.arange(50))
    for name, frame in {"ratings": ratings, "movies": movies, "history": history, "cells": cells}.items():
        frame.to_parquet(f"{name}.parquet")
    command(INGEST)
    command("features table data --mode movie --from movies.parquet -o table")
    command("features pattern data --mode user --dim 3 -o pattern")
    command(f"solve data table pattern --method {method} --seed 5 -o model")
    features = {"movie": movies, "user": tcsi.Features("pattern", dim=3)}
    model = tcsi.fit(ratings, **ROLES, features=features, method=method, seed=5)
    answers = {
        "predict model --cells cells.parquet": model.predict(cells),
        "recommend data model": model.recommend(),
        "recommend data model --for user=104 --for user=101 --top 3": model.recommend([104, 101], top=3),
        "recommend data model --for movie=3 --items user": model.recommend(3, items="user"),
        "recommend data model --history history.parquet": model.recommend(history=history),
        "similar data model --to movie=4": model.similar(4),
        "similar data model --all user --top 2": model.similar(mode="user", top=2),
    }
    for arguments, answer in answers.items():
        command(f"{arguments} -o theirs.parquet")
        assert_rows_equal(answer, "theirs.parquet")


@pytest.mark.parametrize("method", ["bayes", "ranking"])
@pytest.mark.parametrize(
    "holding",
    [
        {"test_fraction": 0.3},
        {"split": "time"},
        {"split": "user-last"},
        {"folds": 4, "fold": 2},
        {"test": "test.parquet"},
    ],
    ids=lambda holding: next(iter(holding.values())),
)
def test_held_out_entries_get_the_commands_scores(ratings, command, method, holding):
    ratings[200:].to_parquet("ratings.parquet")
    ratings[:200].to_parquet("test.parquet")
    flags = " ".join(f"--{flag.replace('_', '-')} {value}" for flag, value in holding.items())
    command(INGEST.replace("--split none", f"{flags} --seed 5"))
    command(f"solve data --method {method} --rank 2 --seed 5 -o model")
    holding = {"test": ratings[:200]} if "test" in holding else holding
    model = tcsi.fit(ratings[200:], **ROLES, method=method, rank=2, seed=5, **holding)
    scores = model.evaluate(top=3)
    assert scores["count"] > 100 and scores == json.loads(command("eval data model --top 3 --json"))
    assert pickle.loads(pickle.dumps(model)).evaluate(top=3) == scores


def test_an_array_is_scored_as_the_command_does(holes, command):
    np.save("holes.npy", holes)
    command("ingest cube holes.npy --test-fraction 0.2 --seed 5 -o data")
    command("solve data --method kriging --seed 5 -o model")
    model = tcsi.fit(holes, method="kriging", test_fraction=0.2, seed=5)
    assert model.evaluate() == json.loads(command("eval data model --json"))
    with pytest.raises(RuntimeError, match="above the limit"):
        model.evaluate(max_rmse=0)


def test_a_ranking_model_scores_the_cells_of_a_history_as_it_lists_them(ratings, history):
    model = tcsi.fit(ratings, **ROLES, method="ranking")
    lists = model.recommend(history=history)
    np.testing.assert_array_equal(model.predict(lists[["user", "movie"]], history=history).score, lists.score)


def test_an_option_that_the_method_has_no_use_for_draws_a_warning(ratings):
    with pytest.warns(tcsi.DataWarning, match="no use for --draws"):
        tcsi.fit(ratings, **ROLES, **QUICK, draws=5)


def test_text_and_links_are_the_commands_features(ratings, movies, command):
    friends = pd.DataFrame({"from": range(100, 148), "to": range(102, 150)})
    for name, frame in {"ratings": ratings, "movies": movies, "friends": friends}.items():
        frame.to_parquet(f"{name}.parquet")
    command(INGEST)
    command("features text data --mode movie --from movies.parquet -o text")
    command("features graph data --mode user --from friends.parquet -o graph")
    command("solve data text graph --rank 2,2,1 --alpha movie=2,user=0.5 --offsets false -o model")
    features = {"movie": [tcsi.Features("text", movies)], "user": pl.from_pandas(friends)}
    model = tcsi.fit(
        ratings, **ROLES, features=features, rank=(2, 2, 1), alpha={"movie": 2, "user": 0.5}, offsets=False
    )
    np.testing.assert_array_equal(model.core, tcsi.load("model").core)


def test_the_command_reads_a_saved_model_and_python_reads_the_commands(model, ratings, command):
    model.save("saved")
    command("recommend saved/data saved --for user=101 -o theirs.parquet")
    assert_rows_equal(model.recommend(101), "theirs.parquet")
    assert_frame_equal(tcsi.load("saved").recommend(101), model.recommend(101))
    ratings.to_parquet("ratings.parquet")
    command(INGEST)
    command("solve data --rank 2 -o model")
    command("recommend data model --for user=101 -o theirs.parquet")
    lists = tcsi.load("model", data="data").recommend(101)
    assert_rows_equal(lists, "theirs.parquet")
    assert lists.movie.dtype == "int64"


def test_a_model_saved_without_data_predicts_and_says_what_lists_need(model, ratings, tmp_path):
    model.save("saved")
    model.save("saved", data=False)
    assert not (tmp_path / "saved" / "data").exists()
    loaded = tcsi.load("saved")
    assert_frame_equal(loaded.predict(ratings), model.predict(ratings))
    with pytest.raises(ValueError, match="needs the dataset"):
        loaded.recommend()
    tcsi.fit(ratings.assign(stars=6 - ratings.stars), **ROLES, **QUICK).save("other")
    with pytest.raises(ValueError, match="is not the dataset"):
        tcsi.load("saved", data="other/data")


def test_a_pickle_keeps_every_answer(model, ratings, history):
    for other in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert_frame_equal(other.predict(ratings), model.predict(ratings), check_exact=True)
        assert_frame_equal(other.recommend(history=history), model.recommend(history=history), check_exact=True)


def test_every_kind_of_table_gives_the_same_model_and_is_answered_in_kind(ratings):
    expected = tcsi.fit(ratings, **ROLES, **QUICK).predict(ratings).prediction.to_numpy()
    chunked = pl.concat([pl.from_pandas(ratings[:500]), pl.from_pandas(ratings[500:])], rechunk=False)
    nullable = ratings.convert_dtypes().astype({"user": "category"})
    for data in (chunked, pa.Table.from_pandas(ratings), nullable, ratings.set_index(["user", "when"])):
        model = tcsi.fit(data, **ROLES, **QUICK)
        assert type(model.predict(data)) is type(model.similar(1)) is type(data)
        np.testing.assert_array_equal(model.predict(data)["prediction"], expected)
    columns = {name: ratings[name].tolist() for name in ratings}
    model = tcsi.fit(columns, **ROLES, **QUICK)
    np.testing.assert_array_equal(model.predict(columns).prediction, expected)
    np.testing.assert_array_equal(model.predict(list(ratings.iloc[:, :3].itertuples(False))).prediction, expected)


@pytest.mark.parametrize(
    "spell",
    [
        lambda ids: ids.astype("uint64") + 2**63,
        lambda ids: -ids,
        lambda ids: ids.astype("str"),
        lambda ids: ids.map("{:04}".format),
        lambda ids: ids / 4,
        lambda ids: pd.to_datetime(ids, unit="D"),
    ],
    ids=["huge", "negative", "digits", "padded", "floats", "days"],
)
def test_ids_come_back_as_they_were_given_even_after_saving(ratings, spell):
    ratings["movie"] = spell(ratings.movie)
    tcsi.fit(ratings, **ROLES, **QUICK).save("model")
    model, movie = tcsi.load("model"), ratings.movie.iloc[0]
    assert set(model.factors["movie"].index) == set(ratings.movie) >= set(model.recommend(100).movie)
    assert set(model.similar(movie).to) == {movie}


def test_predictions_keep_the_cells_index_and_mark_unknown_ids(model):
    cells = pd.DataFrame(
        {"user": [100, 100, 100, 1], "movie": [0, 1, 40, 0], "when": pd.Timestamp("2020-01-02")}, list("wxyz")
    )
    found = model.predict(cells)
    assert list(found.index) == list("wxyz") and "prediction" not in cells
    assert found.cold.tolist() == [False, False, True, True]
    assert found.prediction.w > 4 and found.prediction.x < 2 and found.prediction.y > 3.5
    assert (found.lower < found.prediction).all() and (found.prediction < found.upper).all()
    assert model.predict(cells[:0]).columns.equals(found.columns)


def test_a_folded_in_user_is_predicted_as_they_are_recommended_to(model, history):
    lists = model.recommend(history=history, top=5)
    assert (lists.movie % 2 == 0).all() and (lists.movie >= 10).all() and (lists.user == 7).all()
    cells = lists[["user", "movie"]].assign(when=pd.Timestamp("2020-01-04"))
    np.testing.assert_array_equal(model.predict(cells, history=history).prediction, lists.prediction)


def test_the_factors_and_the_core_make_the_predictions(holes):
    model = tcsi.fit(holes, modes=["y", "x", "band"], plain=True, **QUICK)
    tensor = np.einsum("abc,ia,jb,kc->ijk", model.core, *model.factors.values())
    cells = np.argwhere(np.isnan(holes))
    assert list(model.factors) == ["y", "x", "band"]
    np.testing.assert_allclose(model.predict(cells).prediction, tensor[np.isnan(holes)], atol=1e-9)


def test_a_pivot_table_and_a_sparse_matrix_keep_their_ids(ratings):
    long = tcsi.fit(ratings, modes=["user", "movie"], value="stars", **QUICK)
    pivot = tcsi.fit(ratings.pivot(index="user", columns="movie", values="stars"), **QUICK)
    assert_frame_equal(pivot.recommend(), long.recommend())
    sparse = tcsi.fit(scipy.sparse.csr_array((ratings.stars, (ratings.user, ratings.movie))), **QUICK)
    np.testing.assert_array_equal(sparse.recommend(), long.recommend())


def test_rows_with_no_value_are_events_and_a_further_mode_is_fixed_by_where(ratings):
    clicks = tcsi.fit(ratings[ratings.stars > 3], modes=["user", "movie"], method="ranking")
    assert (clicks.recommend(100, top=3).movie % 2 == 0).all() and list(clicks.factors) == ["user", "movie"]
    model = tcsi.fit(ratings.assign(shop=ratings.when.dt.day), modes=["user", "movie", "shop"], value="stars", **QUICK)
    lists = model.recommend(100, where={"shop": 2})
    np.testing.assert_array_equal(model.predict(lists[["user", "movie"]].assign(shop=2)).prediction, lists.prediction)


@pytest.mark.parametrize("method", ["bayes", "ranking"])
def test_ids_that_come_after_the_fit_are_placed_as_those_of_the_features_are(ratings, movies, method):
    described = movies.drop(columns="length")
    model = tcsi.fit(ratings, modes=["user", "movie"], value="stars", features={"movie": described}, method=method)
    late = {"movie": pd.DataFrame({"movie": [50, 51], "genres": ["drama|war", "comedy"]})}
    cells, column = {"user": [100] * 4, "movie": [40, 41, 50, 51]}, "score" if method == "ranking" else "prediction"
    found = model.predict(cells, new=late)[column].to_numpy()
    assert np.allclose(found[:2], found[2:]) and found[2] > 2 * found[3]

    assert set(model.recommend(100, top=2, new=late, max_count=0).movie) == {40, 50}
    assert (model.similar(51, new=late).movie % 2 == 1).all()
    assert np.allclose(pickle.loads(pickle.dumps(model.with_new(late))).predict(cells)[column], found)
    with pytest.raises(ValueError, match="none of the columns"):
        model.with_new({"movie": pd.DataFrame({"movie": [50], "colour": ["red"]})})


def test_whole_ids_can_be_held_out_and_scored(ratings, movies):
    options = {"split": "new-ids", "new_mode": "movie", "features": {"movie": movies}}
    scores = tcsi.fit(ratings, modes=["user", "movie"], value="stars", **options).evaluate()["new_ids"]["movie"]
    assert scores["ids"] == 8 and scores["rmse"] < 0.5 * scores["without_features"]["rmse"]
