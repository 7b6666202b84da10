"""A scikit-learn transformer that fills the gaps of a matrix."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.preprocessing import StandardScaler
    from sklearn.utils import Tags, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("tcsi.Imputer needs scikit-learn 1.6 or later: pip install 'tcsi[sklearn]'") from error

from . import _native
from ._model import Model
from ._options import flags
from ._running import finish
from ._tables import frame_of, table_of

FLOATS = [np.float64, np.float32]


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaN from a low-rank model of the standardised columns.

    `transform` folds each row into the fitted model by itself, so its result depends on no other row that comes with
    it, and test rows teach the model nothing. For rows in an order, such as times, `tcsi.complete` does better.

    Args:
        method: A method of `tcsi solve` that has factors, such as "bayes" or "cgsi".
        rank: The rank. By default it is chosen.
        max_iter: The most iterations, or the sweeps of "bayes".
        random_state: The seed, or a source of one.
        threads: How many threads to use; it changes no result. By default TCSI_THREADS, or one for each core.

    Attributes:
        model_: The `Model` of the standardised values, with the modes `row` and `column`.
        scaler_: The `StandardScaler` of the columns. One with no value in training is filled with 0.
        n_iter_: The iterations or sweeps that were run.
    """

    def __init__(
        self,
        method: str = "bayes",
        rank: int | None = None,
        max_iter: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        threads: int | None = None,
    ) -> None:
        self.method = method
        self.rank = rank
        self.max_iter = max_iter
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fits the model to the values that `X` has. `y` is ignored."""
        matrix = validate_data(self, X, dtype=FLOATS, ensure_all_finite="allow-nan")
        self._is_seen = ~np.isnan(matrix).all(axis=0)
        self.scaler_ = (
            StandardScaler().set_output(transform="default").fit(np.where(self._is_seen, matrix, 0).astype(float))
        )
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        options = {"modes": ["row", "column"], "value": "value", "method": self.method, "rank": self.rank}
        task = self._entries(matrix).fit(flags({**options, "max_iter": self.max_iter, "seed": seed}), [], None)
        self.model_ = Model(finish(task, threads=self.threads, warns=False), "numpy", self.threads)
        if {"grid", "ranking"} & self.model_.summary.keys():
            raise ValueError(f"method {self.method!r} gave no factors to fold rows into; use 'bayes' or 'cgsi'")
        account = self.model_.summary["fit"]
        self.n_iter_: int = account.get("iterations", account.get("sweeps"))
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """A copy of `X` without its gaps."""
        check_is_fitted(self)
        matrix: NDArray[np.floating[Any]] = validate_data(
            self, X, reset=False, dtype=FLOATS, ensure_all_finite="allow-nan", copy=True
        )
        is_gap = np.isnan(matrix)
        incomplete = np.flatnonzero(is_gap.any(axis=1))
        estimates = np.zeros((len(incomplete), matrix.shape[1]))
        # A row with nothing to go by gets the columns' means.
        has_values = (~is_gap[incomplete] & self._is_seen).any(axis=1)
        rows, columns = np.nonzero(is_gap[incomplete] & self._is_seen & has_values[:, None])
        if len(rows):
            cells = table_of("X", {"row": rows, "column": columns})
            task = self.model_._native.predict(cells, self._entries(matrix[incomplete]), [])
            estimates[rows, columns] = frame_of(finish(task, threads=self.threads, warns=False), "numpy")["prediction"]
        matrix[is_gap] = (self.scaler_.mean_ + self.scaler_.scale_ * estimates)[is_gap[incomplete]]
        return matrix

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _entries(self, matrix: NDArray[np.floating[Any]]) -> _native.Table:
        """The standardised values, a row for each."""
        rows, columns = np.nonzero(~np.isnan(matrix) & self._is_seen)
        values = (matrix[rows, columns] - self.scaler_.mean_[columns]) / self.scaler_.scale_[columns]
        return table_of("X", {"row": rows, "column": columns, "value": values})
