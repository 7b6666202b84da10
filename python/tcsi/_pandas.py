"""pandas's columns to Arrow and back, with or without pyarrow."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._columns import Column, column_of, column_of_objects, table_of_columns


def column_of_series(series: pd.Series) -> Column:
    """The column of `series`. A period is the time at which it starts."""
    dtype: Any = series.dtype
    if isinstance(dtype, pd.PeriodDtype):
        return column_of(series.dt.to_timestamp().to_numpy())
    if isinstance(dtype, pd.DatetimeTZDtype):
        times = column_of(series.dt.tz_convert(None).to_numpy())
        return Column(times.values, times.nulls, is_utc=True)
    if isinstance(dtype, pd.CategoricalDtype):
        return column_of_series(pd.Series(dtype.categories)).take(series.cat.codes.to_numpy())
    if isinstance(dtype, np.dtype) and dtype.kind in "biufM":
        return column_of(series.to_numpy())
    if hasattr(dtype, "numpy_dtype") and dtype.numpy_dtype.kind in "biuf":
        numbers = series.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return Column(column_of(numbers).values, series.isna().to_numpy())
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):
        # Lists cannot be hashed.
        return column_of_objects(series.tolist())
    return column_of_objects(distinct.tolist()).take(codes)


def table_of_series(name: str, columns: Sequence[tuple[str, pd.Series]]) -> _native.Table:
    """The table of `columns`. With pyarrow they cross by the Arrow C interface, which copies no number or string."""
    arrow = sys.modules.get("pyarrow")
    if arrow is None or not columns or not hasattr(arrow.Table, "__arrow_c_stream__"):
        return table_of_columns(name, [(heading, column_of_series(series)) for heading, series in columns])

    def array(series: pd.Series) -> object:
        if isinstance(series.dtype, pd.StringDtype) and series.dtype.storage != "python":
            return arrow.array(series.array)
        column = column_of_series(series)
        values = arrow.array(column.values, mask=column.nulls)
        if column.texts is not None:
            return arrow.DictionaryArray.from_arrays(values, arrow.array(column.texts, arrow.large_string()))
        return values.cast(arrow.timestamp(values.type.unit, "UTC")) if column.is_utc else values

    table = arrow.table([array(series) for _, series in columns], [heading for heading, _ in columns])
    return _native.Table.from_stream(name, table.__arrow_c_stream__())


def series_of(column: Column) -> pd.Series:
    """A column of a result."""
    series: pd.Series = pd.Series(column.values, copy=False)
    if column.is_utc:
        series = series.dt.tz_localize("UTC")
    if column.nulls is not None:
        series = (series.convert_dtypes() if column.values.dtype.kind in "iu" else series).mask(column.nulls)
    return series
