"""Keyword arguments as the command's flags."""

import datetime
import os
from collections.abc import Iterable, Mapping

import numpy as np

Pairs = list[tuple[str, str]]

# The flags whose own names would not do as keywords.
FLAGS = {"modes": "mode", "exclude": "except", "from_": "from"}


def flags(options: Mapping[str, object]) -> Pairs:
    """A flag and a value for each of `options` that is not None, and for each item of a list."""
    return [
        (FLAGS.get(keyword, keyword.replace("_", "-")), text)
        for keyword, value in options.items()
        if value is not None
        for text in texts(value)
    ]


def texts(value: object) -> list[str]:
    """The items of `value`, as a command line writes them."""
    if isinstance(value, Mapping):
        return [f"{key}={spelled(item)}" for key, item in value.items()]
    return [spelled(item) for item in listed(value)]


def listed(value: object) -> list[object]:
    """The items of a collection, or else `value` alone."""
    if isinstance(value, np.ndarray):
        return list(value.ravel())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def spelled(value: object) -> str:
    """One value, as a command line writes it."""
    match value:
        case bool() | np.bool_():
            return "true" if value else "false"
        case datetime.date():
            return value.isoformat()
        case datetime.timedelta():
            return f"{value // datetime.timedelta(milliseconds=1)}ms"
        case np.timedelta64():
            return f"{value // np.timedelta64(1, 'ms')}ms"
        case os.PathLike():
            return os.fsdecode(value)
        case _:
            return str(value)
