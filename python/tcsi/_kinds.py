"""Tells the libraries' objects apart without importing any of them."""

import sys
from collections.abc import Mapping
from typing import Literal

import numpy as np

# The libraries in whose frames a model can answer. numpy's is a dict of arrays.
Frames = Literal["pandas", "polars", "pyarrow", "numpy"]


def is_a(data: object, library: str, *classes: str) -> bool:
    """Whether `data` is of one of the `classes` of `library`. A library that is not loaded has made no object."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, name) for name in classes))


def frames_of(data: object) -> Frames | None:
    """The library of a frame."""
    if is_a(data, "pandas", "DataFrame", "Series"):
        return "pandas"
    if is_a(data, "polars", "DataFrame", "LazyFrame"):
        return "polars"
    return "pyarrow" if is_a(data, "pyarrow", "Table", "RecordBatch", "RecordBatchReader") else None


def is_table(data: object) -> bool:
    """Whether `data` is read as rows, and not as a dense array."""
    if isinstance(data, np.ndarray) or is_a(data, "xarray", "DataArray", "Dataset") or is_a(data, "polars", "Series"):
        return False
    is_stream = hasattr(data, "__arrow_c_stream__")
    return is_stream or frames_of(data) is not None or isinstance(data, Mapping) or is_sparse(data)


def is_sparse(data: object) -> bool:
    """Whether `data` is one of scipy's sparse matrices or arrays."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(data))
