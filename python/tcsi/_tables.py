"""Any library's table as a native one, and a native one as a frame."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Any, get_args

from . import _native
from ._columns import Column, column_in, column_of, table_of_columns
from ._kinds import Frames, frames_of, is_a, is_sparse

# A frame of any of the libraries, none of which need be installed.
Frame = Any


def table_of(name: str, data: Frame, wanted: Collection[str] | None = None) -> _native.Table:
    """The table of `data`, which messages call `name`. If it has all the `wanted` columns, others may be left out."""
    if frames_of(data) == "pandas":
        from ._pandas_layout import Layout

        return Layout(data).table(name, wanted)
    if is_a(data, "polars", "LazyFrame"):
        data = data.collect()
    if is_a(data, "polars", "DataFrame"):
        if wanted is not None and set(wanted) <= set(data.columns):
            data = data[[heading for heading in data.columns if heading in wanted]]
        # polars lays out a column of nothing but nulls in a way that the Arrow format does not allow.
        polars = sys.modules["polars"]
        data = data.cast({polars.Null: polars.Float64})
    if hasattr(data, "__arrow_c_stream__"):
        return _native.Table.from_stream(name, data.__arrow_c_stream__())
    if is_sparse(data) and data.ndim == 2:
        entries = data.tocoo(copy=True)
        entries.sum_duplicates()
        data = {"row": entries.row, "column": entries.col, "value": entries.data}
    if not isinstance(data, Mapping):
        raise ValueError(f"{name}: is a {type(data).__name__}, and no data frame or dict of columns")
    columns = []
    for heading, items in data.items():
        try:
            columns.append((str(heading), column_of_any(items)))
        except ValueError as error:
            raise ValueError(f"{name}, column {heading!r}: {error}") from None
    return table_of_columns(name, columns)


def column_of_any(items: object) -> Column:
    """The column of any library's series, array or list."""
    if is_a(items, "pandas", "Series", "Index"):
        import pandas as pd

        from ._pandas import column_of_series

        return column_of_series(pd.Series(items))
    return column_of(items)


def table_of_ids(name: str, mode: str, ids: object) -> _native.Table:
    """One id or several, as a column that is named after their mode."""
    is_one = isinstance(ids, str | bytes) or not isinstance(ids, Iterable) or getattr(ids, "ndim", 1) == 0
    if is_one:
        ids = ids.__array__().reshape(1) if hasattr(ids, "__array__") else [ids]
    return table_of(name, {mode: ids})


def chosen_frames(frames: Frames | None) -> Frames:
    """`frames`, or else the first of pandas, polars and numpy that is installed."""
    if frames is None:
        return (
            "pandas"
            if importlib.util.find_spec("pandas")
            else "polars"
            if importlib.util.find_spec("polars")
            else "numpy"
        )
    if frames not in get_args(Frames):
        raise ValueError(f"frames is one of {', '.join(get_args(Frames))}, not {frames!r}")
    return frames


def frame_of(table: _native.Table, frames: Frames) -> Frame:
    """A result as a frame of the library `frames`."""
    if frames == "polars":
        return importlib.import_module("polars").DataFrame(table)
    if frames == "pyarrow":
        return importlib.import_module("pyarrow").table(table)
    columns = {name: column_in(table, position) for position, name in enumerate(table.names())}
    if frames == "numpy":
        return {name: column.values for name, column in columns.items()}
    import pandas as pd

    from ._pandas import series_of

    return pd.DataFrame({name: series_of(column) for name, column in columns.items()})


def beside(data: Frame, table: _native.Table) -> Frame:
    """The frame `data` with the columns of `table`, which has its rows. They replace any of the same name."""
    frames = frames_of(data) or "numpy"
    added = frame_of(table, frames)
    if frames == "pandas":
        frame = data.to_frame() if data.ndim == 1 else data
        return frame.assign(**{name: column.to_numpy() for name, column in added.items()})
    if frames == "polars":
        return data.with_columns(added)
    if frames == "pyarrow":
        own = importlib.import_module("pyarrow").table(data)
        own = own.drop_columns([name for name in own.column_names if name in added.column_names])
        return type(own).from_arrays(own.columns + added.columns, own.column_names + added.column_names)
    return {**data, **added}
