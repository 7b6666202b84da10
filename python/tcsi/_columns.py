"""One column of a table as numpy holds it, on its way to or from Arrow."""

from __future__ import annotations

import datetime
import decimal
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

ARROW_TIME_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class Column:
    """Numbers or times, or codes for texts."""

    values: NDArray[Any]
    nulls: NDArray[np.bool_] | None = None
    # Whether the times are in UTC, and not without a zone.
    is_utc: bool = False
    # What each code stands for.
    texts: list[str] | None = None

    def take(self, codes: NDArray[np.integer[Any]]) -> Column:
        """The rows at `codes`, where -1 is a null."""
        values = np.append(self.values, np.zeros(1, self.values.dtype))[codes]
        nulls = np.append(np.zeros(len(self.values), bool) if self.nulls is None else self.nulls, True)[codes]
        return Column(values, nulls, self.is_utc, self.texts)


def column_of(items: object) -> Column:
    """The column of a one-dimensional array, or of any iterable."""
    if not hasattr(items, "__array__"):
        if not isinstance(items, Iterable) or isinstance(items, str | bytes):
            raise ValueError(f"a column is a list or an array, not {type(items).__name__}")
        return column_of_objects(list(items))
    array = np.asanyarray(items)
    if array.ndim != 1:
        raise ValueError(f"a column has one dimension, not {array.ndim}")
    nulls = np.ma.getmaskarray(array) if np.ma.is_masked(array) else None
    values = np.ma.getdata(array, subok=False)
    match values.dtype.kind:
        case "b":
            return Column(values.astype(np.uint8), nulls)
        case "i" | "u" | "f":
            return Column(values.astype(f"={values.dtype.kind}{min(values.itemsize, 8)}", copy=False), nulls)
        case "M":
            unit = np.datetime_data(values.dtype)[0]
            kept = unit if unit in ARROW_TIME_UNITS else "D" if unit in "YMWD" else "ms"
            gaps = np.isnat(values) if nulls is None else np.isnat(values) | nulls
            return Column(values.astype(f"=M8[{kept}]", copy=False), gaps)
        case "m":
            return column_of_objects([None if np.isnat(item) else str(item) for item in values])
        case _:
            return column_of_objects(array.tolist())


def column_of_objects(items: Sequence[Any]) -> Column:
    """Numbers, times or dates if all of `items` are, but for their nulls. Otherwise texts."""
    nulls = np.fromiter(map(is_null, items), bool, len(items))
    given = [item for item, null in zip(items, nulls.tolist(), strict=True) if not null]
    kinds = set(map(type, given))

    def are(*wanted: type) -> bool:
        return all(issubclass(kind, wanted) for kind in kinds)

    if np.timedelta64 in kinds:
        dense = column_of_texts(given)
    elif given and are(numbers.Integral, np.bool_):
        # Past 64 bits, only text keeps ids apart.
        is_narrow = -(2**63) <= min(given) and max(given) < 2**63
        dense = Column(np.array(given, np.int64)) if is_narrow else column_of_texts(given)
    elif are(numbers.Real, np.bool_) or are(decimal.Decimal) and max(map(abs, given)) < 2**53:
        dense = Column(np.array(given, np.float64))
    elif are(np.datetime64):
        dense = column_of(np.array(given))
    elif are(datetime.datetime):
        times = [time.astimezone(datetime.UTC).replace(tzinfo=None) if time.tzinfo else time for time in given]
        dense = Column(np.array(times, "M8[us]"), is_utc=any(time.tzinfo for time in given))
    elif kinds == {datetime.date}:
        dense = Column(np.array(given, "M8[D]"))
    else:
        dense = column_of_texts(given)
    return dense.take(np.where(nulls, -1, np.cumsum(~nulls) - 1))


def is_null(item: object) -> bool:
    """Whether `item` is None, NaN, or one of pandas's and numpy's marks for a gap."""
    if isinstance(item, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(item))
    if isinstance(item, decimal.Decimal):
        return item.is_nan()
    return item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant")


def column_of_texts(items: Sequence[object]) -> Column:
    """Each of `items` as a text."""
    codes: dict[str, int] = {}
    values = np.fromiter((codes.setdefault(text_of(item), len(codes)) for item in items), np.int32, len(items))
    return Column(values, texts=list(codes))


def text_of(item: object) -> str:
    """A list's items are joined by `|`, as in a Parquet file."""
    if isinstance(item, list | tuple | np.ndarray):
        return "|".join(map(text_of, item))
    if isinstance(item, set | frozenset):
        return "|".join(sorted(map(text_of, item)))
    return item.decode(errors="backslashreplace") if isinstance(item, bytes) else str(item)


def table_of_columns(name: str, columns: Sequence[tuple[str, Column]]) -> _native.Table:
    """The table of `columns`, which messages call `name`."""
    if not columns:
        raise ValueError(f"{name}: has no columns")
    if len({len(column.values) for _, column in columns}) > 1:
        lengths = ", ".join(f"{heading} has {len(column.values)}" for heading, column in columns)
        raise ValueError(f"{name}: its columns differ in length: {lengths}")

    def bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
        return np.ascontiguousarray(array).view(np.uint8)

    def parts(column: Column) -> tuple[str, NDArray[Any], NDArray[Any] | None, bool, list[str] | None]:
        kind, values = column.values.dtype.str[1:], column.values
        if kind == "M8[D]":
            kind, values = "days", values.view(np.int64).astype(np.int32)
        nulls = bytes_of(column.nulls) if column.nulls is not None and column.nulls.any() else None
        return kind, bytes_of(values), nulls, column.is_utc, column.texts

    return _native.Table.from_columns(name, [(heading, parts(column)) for heading, column in columns])


def column_in(table: _native.Table, position: int) -> Column:
    """A column of a result, as an array of the caller's own. Texts are objects."""
    values, nulls, is_utc = table.column(position)
    array = np.array(values, object if isinstance(values, list) else None)
    return Column(array, None if nulls is None else np.array(nulls), is_utc)
