"""A fitted model."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._features import table_about
from ._kinds import Frames, frames_of, is_a, is_table
from ._options import flags
from ._running import finish
from ._tables import Frame, beside, chosen_frames, frame_of, table_of, table_of_ids

Folder = str | os.PathLike[str]

#: For each mode, a frame of ids that came after the fit, or several.
NewIds = Mapping[str, object]

#: The options that say how fields are spelled.
READING = ("time_format", "decimal", "missing")


class Model:
    """What `fit` and `load` give. It can be pickled, and shared among threads.

    Attributes:
        frames: The library in whose frames it answers: "pandas", "polars", "pyarrow", or "numpy" for a dict of arrays.
            It is that of the frame that it was fitted to, or else the first of pandas, polars and numpy that is
            installed.
        threads: How many threads it uses. None stands for TCSI_THREADS, or one for each core.
    """

    def __init__(self, native: _native.Model, frames: Frames | None = None, threads: int | None = None) -> None:
        self._native = native
        self.frames = chosen_frames(frames)
        self.threads = threads

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What its manifest says: the `method`, the `modes`, the `rank`, and under `fit` how it was fitted."""
        summary: dict[str, Any] = json.loads(self._native.summary())
        return summary

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of the columns that a cell needs. A time that is folded in two is one of them."""
        return tuple(mode["name"] for mode in self.summary["modes"] if "within" not in mode)

    @property
    def factors(self) -> dict[str, Frame]:
        """For each mode, a frame with a row for each id and the columns `c0`, `c1`, …; in pandas the ids are its index.

        A ranking model has vectors for its users and items. A kriging has no factors, and raises ValueError.
        """
        modes, ranking = self.summary["modes"], self.summary.get("ranking")
        names = [mode["name"] for mode in ([modes[ranking["user"]], modes[ranking["item"]]] if ranking else modes)]
        frames = {name: self._frame(finish(self._native.factor(name), threads=self.threads)) for name in names}
        if self.frames != "pandas":
            return frames
        return {name: frame.set_index(frame.columns[0]) for name, frame in frames.items()}

    @property
    def core(self) -> NDArray[np.float64]:
        """The Tucker core, with an axis for each of the `factors`."""
        shape, values = self._native.core()
        return np.array(values, np.float64).reshape(shape)

    def with_new(self, new: NewIds, *, progress: bool | None = None, **options: object) -> Model:
        """This model with ids that came after the fit, placed by their side information with no refit.

        Args:
            new: For each mode, a frame like that of its `features`, with rows for the new ids; or a list of such frames.
            progress: Whether to show progress. By default it shows in a terminal or a notebook.
            **options: `time_format`, `decimal` and `missing`, for columns of text.

        Raises:
            ValueError: The model was fitted with no features of that mode, or the frame has none of their columns.
        """
        if not isinstance(new, Mapping):
            raise ValueError(f"new is a dict with a frame for each mode, not a {type(new).__name__}")
        native = self._native
        for mode, given in new.items():
            for frame in given if isinstance(given, list | tuple) else [given]:
                if not is_table(frame) and not is_a(frame, "xarray", "DataArray", "Dataset"):
                    raise ValueError(
                        f"the new ids of {mode}: need a frame that names them, not a {type(frame).__name__}"
                    )
                task = native.with_new(str(mode), table_about(str(mode), frame, None), flags(options))
                native = finish(task, progress, self.threads)
        return Model(native, self.frames, self.threads)

    def predict(
        self,
        cells: Frame,
        *,
        history: Frame = None,
        new: NewIds | None = None,
        progress: bool | None = None,
        **options: object,
    ) -> Frame:
        """Predicts cells, as `tcsi predict` does.

        Args:
            cells: A frame or a dict with a column for each of the `modes`, or a list or array of rows in their order.
            history: The entries of users whom the model need not know. They are folded in with no refit, and take the
                place of its own users. The predictions then have no intervals.
            new: Ids that came after the fit, as `with_new` takes them.
            progress: Whether to show progress. By default it shows in a terminal or a notebook.
            **options: `time_format`, `decimal` and `missing`, for columns of text.

        Returns:
            A copy of `cells` with the columns `prediction` (`score` for a ranking model) and `cold`, which marks an id
            that is unknown or has no entry. A model with intervals adds `sd`, and `lower` and `upper` for the central
            90% of a new observation.
        """
        if is_a(cells, "polars", "LazyFrame"):
            cells = cells.collect()
        elif is_a(cells, "pyarrow", "RecordBatchReader"):
            cells = cells.read_all()
        elif not is_table(cells):
            cells = self._columns_of(cells)
        native = self._with(new, progress, options)
        task = native.predict(table_of("cells", cells, self.modes), history_of(history), flags(options))
        predictions = finish(task, progress, self.threads)
        if frames_of(cells) is None and (self.frames != "numpy" or not isinstance(cells, Mapping)):
            cells = self._frame_of_columns(cells)
        return beside(cells, predictions)

    def recommend(
        self,
        users: object = None,
        top: int = 10,
        *,
        history: Frame = None,
        new: NewIds | None = None,
        items: str | None = None,
        at: object = None,
        where: Mapping[str, object] | None = None,
        progress: bool | None = None,
        **options: object,
    ) -> Frame:
        """Lists the best items that users have no entry with, as `tcsi recommend` does.

        Args:
            users: An id or several. By default every user, or every user of `history`.
            top: The length of each list.
            history: A frame of the entries of users whom the model need not know. They are folded in with no refit.
            new: Users or items that came after the fit, as `with_new` takes them.
            items: The mode whose ids are listed. By default the second; the users are the first of the others.
            at: The time to recommend for. By default the latest.
            where: An id for each further mode.
            progress: Whether to show progress. By default it shows in a terminal or a notebook.
            **options: `min_count` and `max_count`, which bound an item's training entries.

        Returns:
            A frame with the user, `rank`, the item, and the columns of `predict`.
        """
        chosen = [table_of_ids("where", mode, id_) for mode, id_ in (where or {}).items()]
        if users is not None:
            others = [mode for mode in self._untimed() if mode.lower() != str(items).lower()]
            chosen.append(table_of_ids("users", (others or self.modes)[0], users))
        given = flags({"top": top, "items": items, "at": at, **options})
        task = self._with(new, progress, options).recommend(chosen, history_of(history), given)
        return self._frame(finish(task, progress, self.threads))

    def similar(
        self,
        ids: object = None,
        top: int = 10,
        *,
        mode: str | None = None,
        min_count: int | None = None,
        new: NewIds | None = None,
        progress: bool | None = None,
    ) -> Frame:
        """Lists the ids that the model treats most like given ones, as `tcsi similar` does.

        Args:
            ids: An id or several. By default every id of the mode.
            top: The length of each list.
            mode: The mode of the ids. By default the items', which is the second.
            min_count: The fewest training entries that a listed id has. By default 5, or the mean if that is less.
            new: Ids that came after the fit, as `with_new` takes them.
            progress: Whether to show progress. By default it shows in a terminal or a notebook.

        Returns:
            A frame with `to`, `rank`, the listed id and `similarity`, which is a cosine.
        """
        mode = self._untimed()[:2][-1] if mode is None else mode
        table = None if ids is None else table_of_ids("ids", mode, ids)
        task = self._with(new, progress, {}).similar(mode, table, flags({"top": top, "min_count": min_count}))
        return self._frame(finish(task, progress, self.threads))

    def evaluate(self, *, progress: bool | None = None, **options: object) -> dict[str, Any]:
        """Scores the model on the entries that `fit` held out, as `tcsi eval` does.

        Args:
            progress: Whether to show progress. By default it shows in a terminal or a notebook.
            **options: `top`, `relevant`, `ranking_users`, `by`, `seed` and `max_rmse`.

        Returns:
            What `tcsi eval --json` prints: `rmse`, `mae`, `coverage`, the lists' scores under `ranking`, and more.

        Raises:
            ValueError: No entry was held out.
            RuntimeError: The error is above `max_rmse`.
        """
        scores: dict[str, Any] = json.loads(finish(self._native.evaluate(flags(options)), progress, self.threads))
        return scores

    def save(self, folder: Folder, *, data: bool = True) -> None:
        """Writes the artifact that `load` and the command read. It replaces an artifact or an empty folder only.

        Args:
            folder: Where to write.
            data: Whether to keep the training entries, as a dataset in the subfolder `data`. `recommend`, `similar`
                and `history` need them.
        """
        finish(self._native.save(folder, data), threads=self.threads)

    def __repr__(self) -> str:
        shape = " × ".join(f"{mode['size']} {mode['name']}" for mode in self.summary["modes"])
        return f"<tcsi.Model: {self.summary['method']} of {shape}>"

    def __reduce__(self) -> tuple[object, ...]:
        # The artifact is the one form that every later release reads.
        with tempfile.TemporaryDirectory(prefix="tcsi-") as scratch:
            folder = Path(scratch, "model")
            self.save(folder)
            paths = sorted(path for path in folder.rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        return unpickled, (files, self.frames, self.threads)

    def _with(self, new: NewIds | None, progress: bool | None, options: Mapping[str, object]) -> _native.Model:
        reading = {name: options[name] for name in READING if name in options}
        return self._native if new is None else self.with_new(new, progress=progress, **reading)._native

    def _untimed(self) -> list[str]:
        return [mode["name"] for mode in self.summary["modes"] if mode["axis"] != "time" and "within" not in mode]

    def _frame(self, table: _native.Table) -> Frame:
        return frame_of(table, chosen_frames(self.frames))

    def _frame_of_columns(self, cells: Frame) -> Frame:
        """A dict of columns, or another library's table, as one of this model's frames."""
        if isinstance(cells, Mapping) and self.frames == "pandas":
            import pandas as pd

            return pd.DataFrame({name: getattr(items, "array", items) for name, items in cells.items()})
        return self._frame(table_of("cells", cells))

    def _columns_of(self, rows: object) -> dict[str, object]:
        """Rows of ids as a column for each mode."""
        array = rows if isinstance(rows, np.ndarray) else np.array(rows, object)
        if array.ndim != 2 or array.shape[1] != len(self.modes):
            raise ValueError(f"cells: is neither a frame nor a list of rows, each with {', '.join(self.modes)}")
        columns = (column.tolist() if column.dtype == object else column for column in array.T)
        return dict(zip(self.modes, columns, strict=True))


def history_of(history: Frame) -> _native.Table | None:
    """The table of a history, if there is one."""
    return None if history is None else table_of("history", history)


def load(
    folder: Folder, *, data: Folder | None = None, frames: Frames | None = None, threads: int | None = None
) -> Model:
    """Opens a model that `Model.save`, `run` or the command wrote.

    Args:
        folder: The model's artifact.
        data: The dataset that it was fitted to, which `recommend`, `similar` and `history` need. `Model.save` keeps it
            inside the model.
        frames: The library in whose frames the model answers.
        threads: How many threads it uses.

    Raises:
        FileNotFoundError: There is no such folder.
        ValueError: It is no model, it is damaged, or `data` is another dataset.
    """
    return Model(finish(_native.Model.open(folder, data), threads=threads), frames, threads)


def unpickled(files: Mapping[str, bytes], frames: Frames, threads: int | None) -> Model:
    """The model whose artifact has these `files`. Pickles name this function."""
    with tempfile.TemporaryDirectory(prefix="tcsi-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        return load(folder, frames=frames, threads=threads)
