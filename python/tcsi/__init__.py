"""Tensor completion with side information.

`complete` fills the gaps of an array or a data frame. `fit` gives a `Model` that predicts and recommends, and `load`
opens a saved one. `run` runs a pipeline, and `Imputer` is a scikit-learn transformer.
"""

import importlib.util
from typing import TYPE_CHECKING

from ._native import VERSION

if TYPE_CHECKING:
    from ._complete import complete
    from ._features import Features
    from ._fit import fit
    from ._imputer import Imputer as Imputer
    from ._model import Model, load
    from ._pipeline import run
    from ._running import DataWarning

__version__: str = VERSION

# `Imputer` is left out, so that `import *` needs no scikit-learn.
__all__ = ["DataWarning", "Features", "Model", "complete", "fit", "load", "run"]

# Each is imported on first use, so that the command starts without numpy.
_HOMES = {
    "DataWarning": "_running",
    "Features": "_features",
    "Imputer": "_imputer",
    "Model": "_model",
    "complete": "_complete",
    "fit": "_fit",
    "load": "_model",
    "run": "_pipeline",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'tcsi' has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        has_sklearn = importlib.util.find_spec("sklearn") is not None
        return [*__all__, "__version__", *(["Imputer"] if has_sklearn else [])]
