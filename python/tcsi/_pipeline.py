"""`run`: a pipeline of cached stages, on files."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _native
from ._options import flags, texts
from ._running import finish


def run(
    pipeline: str | os.PathLike[str],
    settings: Mapping[str, object] | None = None,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    stages: str | Sequence[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    threads: int | None = None,
    **parameters: object,
) -> list[dict[str, Any]]:
    """Runs the stages of a pipeline that are not up to date, as `tcsi run` does.

    Args:
        pipeline: A YAML file, or the name of a built-in pipeline, such as "demo" or "movielens".
        settings: What `--set` takes, for keys that are no keywords, such as `{"model.rank": 5}`.
        out: The folder that holds an artifact for each stage. By default `work/<pipeline>`.
        stages: Run only these, and those that they need.
        force: Run stages even if they are up to date.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        threads: How many threads to use; it changes no result. By default TCSI_THREADS, or one for each core.
        **parameters: The pipeline's parameters, such as `data="ml-latest-small"`. An underscore stands for a hyphen.

    Returns:
        A dict for each evaluation: its `stage`, its `settings` in a sweep, and its scores, such as `rmse`.

    Raises:
        ValueError: The pipeline or an input is bad.
        OSError: A file is absent, or cannot be read or written.
        RuntimeError: An evaluation's RMSE is above its `max-rmse`.
    """
    given = {**(settings or {}), **{key.replace("_", "-"): value for key, value in parameters.items()}}
    pairs = [(key, ",".join(texts(value))) for key, value in given.items() if value is not None]
    folder = Path("work", Path(pipeline).stem) if out is None else out
    task = _native.run(pipeline, pairs, folder, flags({"stage": stages, "force": force}))
    return [json.loads(line) for line in finish(task, progress, threads)]
