"""A pandas frame as a table: what becomes of its index, and how the completed table becomes a frame again."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype, is_datetime64_any_dtype, is_numeric_dtype, is_timedelta64_dtype

from . import _native
from ._columns import column_in
from ._options import listed
from ._pandas import series_of, table_of_series


def is_time(values: pd.Index | pd.Series) -> bool:
    """Whether these are times or periods."""
    return isinstance(values.dtype, pd.PeriodDtype) or is_datetime64_any_dtype(values.dtype)


def is_numeric(values: pd.Index | pd.Series) -> bool:
    """Whether these are amounts."""
    return bool(is_numeric_dtype(values.dtype) or is_timedelta64_dtype(values.dtype))


class Layout:
    """The levels of the index that say something, and then the columns."""

    def __init__(self, data: pd.DataFrame | pd.Series) -> None:
        self.data = data
        self.frame = (
            data if isinstance(data, pd.DataFrame) else data.to_frame("value" if data.name is None else data.name)
        )
        self.headings = [str(label) for label in self.frame.columns]
        self.columns = [series for _, series in self.frame.items()]
        index = self.frame.index
        self.levels = [index.get_level_values(k) for k in range(index.nlevels)]
        self.names = [self.name_of(k) for k in range(index.nlevels)]
        # A level that is also a column adds nothing. Numbers with no name only count the rows.
        self.passed = [
            k
            for k, level in enumerate(self.levels)
            if self.names[k] not in self.headings
            and (level.name is not None or index.nlevels > 1 or not is_numeric(level))
        ]

    def name_of(self, k: int) -> str:
        """What the table calls a level."""
        level = self.levels[k]
        if level.name is not None:
            return str(level.name)
        name = f"level_{k}" if len(self.levels) > 1 else "time" if is_time(level) else "row"
        while name in self.headings:
            name += "_"
        return name

    def roles(self, options: Mapping[str, object], described: Collection[str]) -> dict[str, object]:
        """`options`, with what the index says where they name no column of ids. The modes `described` have features."""
        given = {key: value for key, value in options.items() if value is not None}
        if "modes" in given or "time" in given:
            named = {str(name) for key in ("modes", "time") for name in listed(given.get(key, ()))}
            self.passed = [
                k
                for k, name in enumerate(self.names)
                if name not in self.headings and (name in named or k in self.passed and not self.counts_rows(k))
            ]
            return self.with_across(given)
        excluded = {str(name) for name in listed(given.get("exclude", ()))}
        open_columns = [k for k, heading in enumerate(self.headings) if heading not in excluded]
        numeric = [k for k in open_columns if is_numeric_dtype(self.columns[k].dtype)]
        if len(self.passed) > 1:
            times = [self.names[k] for k in self.passed if is_time(self.levels[k])][-1:]
            found: dict[str, object] = {"modes": [self.names[k] for k in self.passed if self.names[k] not in times]}
            found["time"] = times or None
            if "value" not in given and len(numeric) > 1:
                named = {str(name) for name in listed(given.get("categorical", ()))}
                others = [name for k, name in enumerate(self.headings) if k not in numeric and name not in named]
                return self.with_across({"wide": True, **found, **given, "exclude": others})
            value = None if given.get("wide") or not numeric else self.headings[numeric[0]]
            return self.with_across({"value": value, **found, **given})
        is_wide = "value" not in given and numeric == open_columns and bool(numeric)
        is_wide = is_wide and bool(given.get("wide", self.names[0] in described or self.is_plainly_wide(numeric[0])))
        if self.counts_rows(0):
            self.passed = [0] if is_wide and self.names[0] not in self.headings else []
            given |= {"modes": self.names[0]} if self.passed else {}
        return self.with_across({**given, "wide": True}) if is_wide and self.passed else self.with_across(given)

    def counts_rows(self, k: int) -> bool:
        """Whether the index is a different number for each row, which names rows in a wide table alone."""
        return (
            len(self.levels) == 1
            and is_numeric(self.levels[k])
            and self.levels[k].is_unique
            and not self.levels[k].hasnans
        )

    def is_plainly_wide(self, first: int) -> bool:
        """Whether a frame of numbers is a pivot or a matrix, or its `first` column can hold neither ids nor times."""
        labels = self.frame.columns
        if labels.name is not None:
            return True
        is_timed = any(word in heading.lower() for heading in self.headings for word in ("time", "date"))
        has_fractions = not (self.columns[first].astype(float) % 1 == 0).all()
        return has_fractions and not is_timed and self.levels[0].is_unique

    def with_across(self, options: dict[str, object]) -> dict[str, object]:
        """`options`, with the name of the frame's columns for their mode."""
        name = self.frame.columns.name
        return {"across": str(name), **options} if options.get("wide") and name is not None else options

    def table(self, name: str, wanted: Collection[str] | None = None) -> _native.Table:
        """The table, which messages call `name`. If it has all the `wanted` columns, it has no other."""
        columns = list(zip([self.names[k] for k in self.passed] + self.headings, self.series(), strict=True))
        if wanted is not None and set(wanted) <= {heading for heading, _ in columns}:
            columns = [column for column in columns if column[0] in wanted]
        return table_of_series(name, columns)

    def series(self) -> list[pd.Series]:
        """The table's columns."""
        return [pd.Series(self.levels[k], copy=False) for k in self.passed] + self.columns

    def rebuilt(
        self,
        filled: _native.Table,
        values: list[int],
        time: int | None,
        origins: _native.Table,
        are_marks: bool = False,
    ) -> pd.DataFrame | pd.Series:
        """The data with the `values` of `filled`, and with its added rows. Other fields are the data's own."""

        def origins_of(position: int) -> NDArray[np.int64]:
            column = column_in(origins, position)
            rows = column.values.astype(np.int64)
            return rows if column.nulls is None else np.where(column.nulls, -1, rows)

        rows = origins_of(values[0])
        has_grown = len(rows) > len(self.frame)
        columns, are_values = [], set(values)
        for position, own in enumerate(self.series()):
            own = own.reset_index(drop=True)
            if position in are_values and are_marks:
                own = series_of(column_in(filled, position)).fillna(0).astype(bool)
            elif position in are_values:
                own = typed_like(own, series_of(column_in(filled, position)))
            elif has_grown and position == time:
                own = with_times(own, origins_of(position), series_of(column_in(filled, position)))
            elif has_grown:
                own = own.reindex(origins_of(position)).reset_index(drop=True)
            columns.append(own)
        frame = pd.concat(columns[len(self.passed) :], axis="columns", ignore_index=True)
        frame.columns = self.frame.columns.copy()
        frame.index = self.grown_index(columns, rows) if has_grown else self.frame.index.copy()
        result = frame if isinstance(self.data, pd.DataFrame) else frame.iloc[:, 0].rename(self.data.name)
        result = result.copy()
        result.attrs = copy.deepcopy(self.data.attrs)
        return result

    def grown_index(self, columns: list[pd.Series], rows: NDArray[np.int64]) -> pd.Index:
        """The index of the `columns` of a table with added rows, whose origin among `rows` is -1."""
        names: list[Hashable] = list(self.frame.index.names)
        if not self.passed and names == [None]:
            return pd.RangeIndex(len(rows))
        headings = [self.names[k] for k in self.passed] + self.headings

        def level(k: int) -> pd.Series:
            if self.names[k] in headings:
                return columns[headings.index(self.names[k])]
            return pd.Series(self.levels[k]).convert_dtypes().reindex(rows)

        levels = [level(k) for k in range(len(names))]
        return (
            pd.MultiIndex.from_arrays(levels, names=names) if len(names) > 1 else pd.Index(levels[0]).rename(names[0])
        )


def typed_like(own: pd.Series, filled: pd.Series) -> pd.Series:
    """A `filled` column of values in the type of the frame's `own`, where that can hold them."""
    dtype: Any = own.dtype
    if not is_numeric_dtype(dtype) and not is_numeric_dtype(filled.dtype):
        # Objects crossed as their text.
        originals = {str(value): value for value in own.dropna().unique()}
        filled = pd.Series([originals.get(text, text) for text in filled], dtype=object)
    if own.dtype == object and filled.dtype.kind in "iu" and infer_dtype(own) == "boolean":
        return filled.astype("boolean").astype(object)
    if isinstance(dtype, pd.CategoricalDtype):
        return filled.astype(object).astype(dtype) if filled.dropna().isin(dtype.categories).all() else filled
    if not is_numeric_dtype(dtype) and filled.dtype.kind == "f" and not isinstance(dtype, np.dtype):
        # These are the chances that words are wrong.
        return filled
    if dtype.kind in "biu" and (filled.dtype.kind == "f" or isinstance(dtype, np.dtype) and filled.hasnans):
        # These are standard deviations, or some added values are left empty.
        return filled if isinstance(dtype, np.dtype) else filled.astype("Float64")
    return filled.astype(dtype) if is_numeric_dtype(dtype) or isinstance(dtype, pd.StringDtype) else filled


def with_times(own: pd.Series, origins: NDArray[np.int64], filled: pd.Series) -> pd.Series:
    """The rows of `own` at `origins`, and the time in `filled` where that is -1."""
    is_new = origins < 0
    if not is_new.any():
        return own.take(origins).reset_index(drop=True)
    if isinstance(own.dtype, pd.CategoricalDtype):
        return with_times(own.astype(own.dtype.categories.dtype), origins, filled).astype("category")
    new = filled[is_new]
    if isinstance(own.dtype, pd.PeriodDtype):
        new = pd.Series(pd.PeriodIndex(new, dtype=own.dtype))
    elif isinstance(own.dtype, pd.DatetimeTZDtype):
        new = on_the_clock_of(own, new.dt.tz_convert(own.dtype.tz))
    elif own.dtype == object and is_time(new) and not hasattr(own.dropna().iloc[0], "hour"):
        new = new.dt.date
    places = np.where(is_new, len(own) + np.cumsum(is_new) - 1, origins)
    return pd.concat([own, new.astype(own.dtype)]).take(places).reset_index(drop=True)


def on_the_clock_of(own: pd.Series, new: pd.Series) -> pd.Series:
    """Steps are counted in UTC. If all of `own` are at one local time of day, so are `new`, across a change of clocks."""
    local = own.dropna().dt.tz_localize(None)
    hours = (local - local.dt.normalize()).unique()
    if len(hours) > 1:
        return new
    days = (new.dt.tz_localize(None) - hours[0]).dt.round("D")
    times: pd.Series = (days + hours[0]).dt.tz_localize(own.dt.tz, np.ones(len(new), bool), "shift_forward")
    return times
