"""A scikit-learn transformer that fills the gaps of a matrix."""

from __future__ import annotations

from functools import cached_property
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

# Past this many columns, a low rank is quicker than regressions, and as good.
MOST_REGRESSED = 128


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaN in each column in its own terms, as `tcsi.complete` fills a table of records.

    `transform` fills each row from the fitted model by itself, so its result depends on no other row that comes with
    it, and test rows teach the model nothing. For rows in an order, such as times, `tcsi.complete` does better.

    Args:
        method: "auto", which blends regressions for each column, or a method of `tcsi solve` that has factors, such
            as "bayes" or "cgsi". With a `rank`, a `max_iter` or over 128 columns, "auto" is "bayes".
        rank: The rank. By default it is chosen.
        max_iter: The most iterations, or the sweeps of "bayes".
        random_state: The seed, or a source of one.
        threads: How many threads to use; it changes no result. By default TCSI_THREADS, or one for each core.

    Attributes:
        blend_: The `Model` that "auto" fills with, whose `summary["variables"]` describes the columns; or None.
        model_: The low-rank `Model` of the standardised values, with the modes `row` and `column`. Beside a `blend_`
            it is fitted when it is first read.
        scaler_: The `StandardScaler` of the columns. One with no value in training is filled with 0.
        n_iter_: The iterations or sweeps that were run. A blend counts as one.
    """

    def __init__(
        self,
        method: str = "auto",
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
        self._seed = seed if isinstance(seed, int | np.integer) else int(check_random_state(seed).randint(2**31 - 1))
        self.__dict__.pop("model_", None)
        self._matrix = np.array(matrix, float)
        is_open = self.method == "auto" and self.rank is None and self.max_iter is None
        self.blend_ = self._blend(self._matrix) if is_open and matrix.shape[1] <= MOST_REGRESSED else None
        account: Any = {"iterations": 1} if self.blend_ else self.model_.summary["fit"]
        self.n_iter_: int = account.get("iterations", account.get("sweeps"))
        return self

    @cached_property
    def model_(self) -> Model:
        """The low-rank model."""
        method = "bayes" if self.method == "auto" else self.method
        options = {"modes": ["row", "column"], "value": "value", "method": method, "rank": self.rank}
        model = self._fitted(self._entries(self._matrix), {**options, "max_iter": self.max_iter})
        if {"grid", "ranking"} & model.summary.keys():
            raise ValueError(f"method {self.method!r} gave no factors to fold rows into; use 'auto', 'bayes' or 'cgsi'")
        del self._matrix
        return model

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """A copy of `X` without its gaps."""
        check_is_fitted(self)
        matrix: NDArray[np.floating[Any]] = validate_data(
            self, X, reset=False, dtype=FLOATS, ensure_all_finite="allow-nan", copy=True
        )
        is_gap = np.isnan(matrix)
        incomplete = np.flatnonzero(is_gap.any(axis=1))
        estimates = np.tile(self.scaler_.mean_, (len(incomplete), 1))
        # A row with nothing to go by gets the columns' means.
        has_values = (~is_gap[incomplete] & self._is_seen).any(axis=1)
        rows, columns = np.nonzero(is_gap[incomplete] & self._is_seen & has_values[:, None])
        # An imputer that version 0.2 pickled has no such attribute.
        blend = getattr(self, "blend_", None)
        if len(rows) and blend:
            known = np.nonzero(~is_gap[incomplete] & self._is_seen)
            history = {"row": known[0], "column": heading(known[1]), "value": matrix[incomplete][known].astype(float)}
            estimates[rows, columns] = self._predicted(blend, rows, heading(columns), table_of("X", history))
        elif len(rows):
            standard = self._predicted(self.model_, rows, columns, self._entries(matrix[incomplete]))
            estimates[rows, columns] += self.scaler_.scale_[columns] * standard
        matrix[is_gap] = estimates[is_gap[incomplete]]
        return matrix

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _blend(self, matrix: NDArray[np.float64]) -> Model | None:
        """The model of the rows as records, unless it has no rule for new ones. They are shuffled to hide any order."""
        shuffled = np.random.default_rng(self._seed).permutation(matrix)
        columns = dict(zip(heading(np.arange(matrix.shape[1])), shuffled.T, strict=True))
        table = table_of("X", {"row": np.arange(len(matrix)), **columns})
        model = self._fitted(table, {"modes": "row", "wide": True, "method": "auto"})
        return model if "rows" in model.summary else None

    def _fitted(self, table: _native.Table, options: dict[str, object]) -> Model:
        task = table.fit(flags({**options, "seed": self._seed}), [], None)
        return Model(finish(task, threads=self.threads, warns=False), "numpy", self.threads)

    def _predicted(self, model: Model, rows: ArrayLike, columns: ArrayLike, history: _native.Table) -> Any:
        task = model._native.predict(table_of("X", {"row": rows, "column": columns}), history, [])
        return frame_of(finish(task, threads=self.threads, warns=False), "numpy")["prediction"]

    def _entries(self, matrix: NDArray[np.floating[Any]]) -> _native.Table:
        """The standardised values, a row for each."""
        rows, columns = np.nonzero(~np.isnan(matrix) & self._is_seen)
        values = (matrix[rows, columns] - self.scaler_.mean_[columns]) / self.scaler_.scale_[columns]
        return table_of("X", {"row": rows, "column": columns, "value": values})


def heading(columns: NDArray[np.integer[Any]]) -> NDArray[np.str_]:
    """The names of the `columns` at these positions."""
    return np.char.add("x", columns.astype(str))
