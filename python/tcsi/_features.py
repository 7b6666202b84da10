"""Side information about the ids of a mode."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from . import _native
from ._kinds import frames_of, is_a, is_table
from ._options import Pairs, flags
from ._tables import Frame, table_of

Side = tuple[str, _native.Table] | tuple[str, str, _native.Table | None, Pairs]


class Features:
    """A recipe of `tcsi features`, for where a plain table of attributes will not do.

    Args:
        recipe: "table", "text", "graph", "pattern", "smooth" or "fibers".
        table: The frame that takes the place of `--from`.
        **options: The recipe's flags, such as `dim=32` or `column=["genres", "tags"]`.
    """

    def __init__(self, recipe: str, table: Frame = None, **options: object) -> None:
        self.recipe, self.table, self.options = recipe, table, options

    def __repr__(self) -> str:
        table = [] if self.table is None else [f"<{type(self.table).__name__}>"]
        options = [f"{key}={value!r}" for key, value in self.options.items()]
        return f"Features({', '.join([repr(self.recipe), *table, *options])})"


def described_modes(features: Mapping[str, object] | None) -> list[str]:
    """The modes that have `features`."""
    if features is not None and not isinstance(features, Mapping):
        raise ValueError(f"features is a dict with a frame for each mode, not a {type(features).__name__}")
    return [str(mode) for mode in features or ()]


def sides_of(features: Mapping[str, object] | None, labels: Callable[[str], object] = lambda _: None) -> list[Side]:
    """Each mode's features. The rows of a bare matrix have the ids `labels(mode)`, or else count from 0."""
    sides: list[Side] = []
    for mode, given in zip(described_modes(features), (features or {}).values(), strict=True):
        is_several = isinstance(given, list | tuple) and all(
            isinstance(one, Features) or is_table(one) for one in given
        )
        for one in given if is_several and isinstance(given, list | tuple) else [given]:
            if isinstance(one, Features):
                table = None if one.table is None else table_about(mode, one.table, labels(mode))
                sides.append((mode, one.recipe, table, flags(one.options)))
            elif is_table(one) or is_a(one, "xarray", "DataArray", "Dataset"):
                sides.append((mode, table_about(mode, one, labels(mode))))
            else:
                sides.append((mode, "table", table_about(mode, one, labels(mode)), []))
    return sides


def table_about(mode: str, data: Frame, labels: object) -> _native.Table:
    """The table of one mode's features, whose ids come first unless a column is named after the mode."""
    name = f"the features of {mode}"
    if is_a(data, "xarray", "DataArray", "Dataset"):
        if mode not in data.dims or len(data.dims) > (2 if is_a(data, "xarray", "DataArray") else 1):
            raise ValueError(f"{name}: need the dimension {mode}, with a row along it, and have {tuple(data.dims)}")
        data = data.transpose(mode, ...).to_pandas()
    if frames_of(data) == "pandas" and mode in getattr(data, "columns", ()):
        data = data.reset_index(drop=True)
    elif frames_of(data) == "pandas" and data.ndim == 1 and data.index.name is None:
        data = data.rename_axis(mode)
    if is_table(data):
        return table_of(name, data)
    matrix = np.asanyarray(data)
    if matrix.ndim not in (1, 2) or not len(matrix):
        raise ValueError(f"{name}: are neither a frame nor a matrix with a row for each id")
    columns = {f"column {k}": column for k, column in enumerate(matrix.reshape(len(matrix), -1).T)}
    return table_of(name, {mode: np.arange(len(matrix)) if labels is None else labels, **columns})
