"""The scikit-learn transformer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.utils.estimator_checks import parametrize_with_checks

import tcsi


@pytest.fixture
def table():
    """Columns of rank 2 in very different units, and the same with gaps."""
    rng = np.random.default_rng(0)
    whole = (
        rng.normal(size=(300, 2)) @ rng.normal(size=(2, 10)) + 0.05 * rng.normal(size=(300, 10)) + 3
    ) * 10.0 ** np.arange(10)
    return whole, np.where(rng.random(whole.shape) < 0.2, np.nan, whole)


@parametrize_with_checks([tcsi.Imputer()])
def test_it_passes_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("method", ["auto", "bayes", "cgsi"])
def test_unseen_rows_are_filled_far_better_than_by_the_mean(table, method):
    whole, holes = table
    filled = tcsi.Imputer(method).fit(holes[:200]).transform(holes[200:])
    errors = ((filled - whole[200:]) / whole.std(axis=0))[np.isnan(holes[200:])]
    assert np.sqrt(np.mean(errors**2)) < 0.25
    np.testing.assert_array_equal(np.where(np.isnan(holes[200:]), np.nan, filled), holes[200:])


def test_a_row_is_filled_alike_alone_and_among_others(table):
    _, holes = table
    holes[:, 3], holes[0] = np.nan, np.nan
    imputer = tcsi.Imputer().fit(holes)
    together = imputer.transform(holes[:20])
    np.testing.assert_allclose(np.vstack([imputer.transform(row[None]) for row in holes[:20]]), together, rtol=1e-9)
    np.testing.assert_allclose(np.delete(together[0], 3), np.nanmean(np.delete(holes, 3, axis=1), axis=0))
    assert (together[:, 3] == 0).all()


def test_frames_keep_their_labels(table):
    frame = pd.DataFrame(table[1], range(300, 600), list("abcdefghij"))
    filled = tcsi.Imputer(max_iter=10).set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_frame_equal(filled.mask(frame.isna()), frame)


def test_a_method_with_no_factors_is_refused(table):
    with pytest.raises(ValueError, match="no factors"):
        tcsi.Imputer("kriging", max_iter=1).fit(table[1])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", ["iris", "wine", "diabetes", "breast_cancer"])
def test_it_is_level_with_the_iterative_imputer_or_better(name):
    whole = getattr(datasets, f"load_{name}")().data
    is_gap = np.random.default_rng(0).random(whole.shape) < 0.2
    holes = np.where(is_gap, np.nan, whole)
    own, other = (
        np.sqrt(np.mean(((imputer.fit_transform(holes) - whole) / whole.std(axis=0))[is_gap] ** 2))
        for imputer in (tcsi.Imputer(), IterativeImputer(random_state=0))
    )
    assert own < 1.01 * other


def test_counts_and_codes_get_values_that_they_could_have_also_after_pickling():
    rng = np.random.default_rng(1)
    size = rng.normal(size=400)
    whole = np.column_stack([size, rng.poisson(np.exp(2 + size / 2)), np.where(size > 0, 90, 10)])
    holes = np.where(rng.random(whole.shape) < 0.15, np.nan, whole)
    holes[:, 0] = size
    imputer = tcsi.Imputer().fit(holes[:300])
    filled = pickle.loads(pickle.dumps(imputer)).transform(holes[300:])
    np.testing.assert_array_equal(filled, imputer.transform(holes[300:]))
    assert (filled[:, 1] % 1 == 0).all() and filled[:, 1].min() >= 0
    assert set(filled[:, 2]) == {10, 90} and (filled[:, 2] == whole[300:, 2]).mean() > 0.96


def test_the_low_rank_model_is_there_for_those_who_ask_and_serves_an_earlier_pickle(table):
    _, holes = table
    low_rank = tcsi.Imputer("bayes").fit(holes)
    assert tcsi.Imputer().fit(holes).model_.summary["rank"] == low_rank.model_.summary["rank"]
    earlier = pickle.loads(pickle.dumps(low_rank))
    del earlier.blend_, earlier._seed
    np.testing.assert_array_equal(earlier.transform(holes), low_rank.transform(holes))
