"""numpy's and xarray's arrays as native ones, and their completed copies."""

from __future__ import annotations

import numbers
import os
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._kinds import is_a
from ._options import listed
from ._tables import table_of_ids


class Dense:
    """An array with its gaps, and what is known of its axes."""

    def __init__(self, name: str, data: Any, modes: object, no_data: object) -> None:
        if isinstance(data, str | os.PathLike):
            raise ValueError(f"{name}: is a path; read the file first, or give it to tcsi.run or the command")
        self.name, self.data = name, data
        self.is_labelled = is_a(data, "xarray", "DataArray")
        self.array = np.asanyarray(data.values if self.is_labelled else data)
        if self.array.dtype.kind not in "biuf":
            raise ValueError(f"{name}: its type {self.array.dtype} is not a boolean, an integer or a float")
        self.stored = np.ma.getdata(self.array, subok=False)
        self.gaps = np.ma.getmaskarray(self.array) | np.isnan(self.stored)
        if no_data is not None:
            if not isinstance(no_data, numbers.Real):
                raise ValueError(f"no_data is a number, not {no_data!r}")
            # Among floats it is rounded as the stored ones were.
            self.gaps |= self.stored == (self.stored.dtype.type(no_data) if self.stored.dtype.kind == "f" else no_data)
        self.modes = [str(mode) for mode in (getattr(data, "dims", ()) if modes is None else listed(modes))]
        if self.modes and len(self.modes) != self.array.ndim:
            raise ValueError(f"{name}: has {self.array.ndim} axes, and modes names {len(self.modes)}")

    def labels(self, mode: str) -> Any:
        """The coordinates of `mode`, if they tell its positions apart."""
        if not self.is_labelled or mode not in self.modes:
            return None
        index = self.data.indexes.get(self.data.dims[self.modes.index(mode)])
        return index if index is not None and index.nlevels == 1 and index.is_unique and not index.hasnans else None

    def native(self, labelled: Collection[str]) -> _native.Array:
        """The array in double precision, with NaN in its gaps. The modes `labelled` have their coordinates as ids."""
        values = np.array(self.stored, np.float64, order="C")
        values[self.gaps] = np.nan
        modes = []
        for mode in self.modes:
            labels = self.labels(mode)
            is_labelled = labels is not None and len(labels) > 0 and mode.lower() in map(str.lower, labelled)
            modes.append((mode, table_of_ids(f"the coordinates of {mode}", mode, labels) if is_labelled else None))
        return _native.Array(self.name, values.shape, values.ravel(), modes)

    def filled(self, values: _native.Values) -> Any:
        """A copy in which only the gaps have `values`. Integers are rounded, and every type is kept to its range."""
        estimates, dtype = np.asarray(values).reshape(self.array.shape), self.stored.dtype
        is_left = np.isnan(estimates)
        is_filled = self.gaps & ~is_left
        new, copy = estimates[is_filled], self.stored.copy(order="K")
        if dtype.kind == "b":
            new = new >= 0.5
        elif dtype.kind == "f":
            new = new.clip(np.finfo(dtype).min, np.finfo(dtype).max)
        else:
            # Halves go away from zero, as in the command. The greatest 64-bit integer is no float.
            most = np.nextafter(float(np.iinfo(dtype).max) + 1, 0)
            new = np.trunc(new + np.copysign(0.5, new)).clip(float(np.iinfo(dtype).min), most)
        copy[is_filled] = new
        return self.wrapped(copy, is_left)

    def deviations(self, values: _native.Values) -> Any:
        """The standard deviations, in the narrowest float that the command would give them."""
        is_narrow = self.stored.itemsize <= (4 if self.stored.dtype.kind == "f" else 2)
        array = np.array(values, np.float32 if is_narrow else np.float64).reshape(self.array.shape)
        result = self.wrapped(array, np.isnan(array))
        if self.is_labelled:
            # The packing of the values would not suit their deviations.
            result.encoding = {}
        return result

    def marks(self, values: _native.Values) -> Any:
        """True where a cell was filled."""
        array = np.array(values, np.bool_).reshape(self.array.shape)
        if not self.is_labelled:
            return array
        result = self.data.copy(data=array)
        result.attrs, result.encoding = {}, {}
        return result

    def wrapped(self, array: NDArray[Any], is_left: NDArray[np.bool_]) -> Any:
        """`array` as the kind of thing that the data was."""
        if self.is_labelled:
            return self.data.copy(data=array)
        if isinstance(self.array, np.ma.MaskedArray):
            fill_value = self.array.copy().fill_value if array.dtype == self.array.dtype else None
            return np.ma.MaskedArray(array, is_left, fill_value=fill_value)
        return array
