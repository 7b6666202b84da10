"""`complete`: from data with gaps to the same data without them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar, overload

from . import _native
from ._arrays import Dense
from ._features import described_modes, sides_of
from ._kinds import frames_of, is_a, is_sparse, is_table
from ._options import flags
from ._running import finish, warn
from ._tables import frame_of, table_of

Data = TypeVar("Data")

# The filled data; and its standard deviations and its marks, if they were asked for.
Results = tuple[Any, Any, Any]


@overload
def complete(
    data: Data,
    *,
    sd: Literal[False] = False,
    filled: Literal[False] = False,
    modes: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | None = None,
    features: Mapping[str, object] | None = None,
    method: str = "auto",
    seed: int = 0,
    progress: bool | None = None,
    threads: int | None = None,
    **options: object,
) -> Data: ...


@overload
def complete(
    data: Data,
    *,
    sd: Literal[True],
    filled: Literal[False] = False,
    modes: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | None = None,
    features: Mapping[str, object] | None = None,
    method: str = "auto",
    seed: int = 0,
    progress: bool | None = None,
    threads: int | None = None,
    **options: object,
) -> tuple[Data, Data]: ...


@overload
def complete(data: Data, *, filled: Literal[True], **options: Any) -> tuple[Data, ...]: ...


def complete(
    data: Data,
    *,
    sd: bool = False,
    filled: bool = False,
    modes: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | None = None,
    features: Mapping[str, object] | None = None,
    method: str = "auto",
    seed: int = 0,
    progress: bool | None = None,
    threads: int | None = None,
    **options: object,
) -> Data | tuple[Data, ...]:
    """Fills the gaps of an array or a frame, as `tcsi complete` fills a file's.

    Args:
        data: A numpy array of 2 to 6 axes, an xarray array or dataset, or a pandas, polars or pyarrow frame. NaN,
            nulls and masked cells are gaps, and so are the rows that a series lacks. It is not changed.
        sd: Whether to return each cell's standard deviation too, in the same form. That of a known value is 0.
        filled: Whether to return, in the same form, True where a value was filled.
        modes: A frame's columns or index levels of ids, or names for an array's axes. A frame that is plainly wide or
            plainly long needs none.
        time: A frame's column or index level of times.
        value: A long frame's column of values.
        features: For a mode, a frame of attributes, coordinates or links with its ids, a matrix with a row for each
            position, a `Features`, or a list of frames and `Features`.
        method: A method of `tcsi solve`.
        seed: The seed of every random choice.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        threads: How many threads to use; it changes no result. By default TCSI_THREADS, or one for each core.
        **options: Further flags of `tcsi complete`, such as `wide=True`, `categorical=["grade"]`, `max_gap="6h"` or
            `inside=True`; `--except` is `exclude`. An array takes `no_data` and `keep_missing` too.

    Returns:
        A copy of the same kind, with the same labels and types, in which only the gaps have changed. With `sd` or
        `filled`, a tuple of that and what they ask for, in this order.

    Raises:
        ValueError: The data or an option is bad, or the problem does not fit in memory.
        OSError: The temporary folder cannot be written.
    """
    given = {"modes": modes, "time": time, "value": value, "method": method, "seed": seed, "sd": sd, **options}
    job = Job(features, {**given, "filled": filled}, progress, threads)
    if is_sparse(data):
        raise ValueError(
            "data: is sparse, and would not stay so; tcsi.fit takes it, and predicts the cells that you choose"
        )
    if is_a(data, "xarray", "Dataset"):
        values, deviations, marks = job.dataset(data)
    elif frames_of(data) == "pandas":
        values, deviations, marks = job.pandas(data)
    else:
        values, deviations, marks = job.table(data) if is_table(data) else job.array("data", data)
    more = [deviations] * bool(sd) + [marks] * bool(filled)
    result: Data | tuple[Data, ...] = (values, *more) if more else values
    return result


@dataclass(frozen=True)
class Job:
    """The arguments of `complete`, and a way for each kind of data."""

    features: Mapping[str, object] | None
    options: dict[str, object]
    progress: bool | None
    threads: int | None

    def array(self, name: str, data: object) -> Results:
        options = dict(self.options)
        dense = Dense(name, data, options.pop("modes"), options.pop("no_data", None))
        array = dense.native(described_modes(self.features))
        task = array.complete(flags(options), sides_of(self.features, dense.labels))
        values, deviations, marks = finish(task, self.progress, self.threads)
        return dense.filled(values), deviations and dense.deviations(deviations), marks and dense.marks(marks)

    def dataset(self, data: Any) -> Results:
        """Each variable that has gaps is completed alone, with the features of its own dimensions."""
        filled, deviations = data.copy(deep=True), data.drop_vars(list(data.data_vars)).copy(deep=True)
        marks = deviations.copy(deep=True)
        if strangers := [mode for mode in described_modes(self.features) if mode not in data.dims]:
            raise ValueError(
                f"features: there is no mode `{strangers[0]}`; the modes are {', '.join(map(str, data.dims))}"
            )
        for name, variable in data.data_vars.items():
            if (
                variable.dtype.kind not in "biuf"
                or not Dense(name, variable, None, self.options.get("no_data")).gaps.any()
            ):
                continue
            if variable.ndim < 2:
                warn(f"{name} has fewer than two dimensions, so its gaps stay")
                continue
            own = {mode: side for mode, side in (self.features or {}).items() if mode in variable.dims}
            filled[name], spread, marked = replace(self, features=own).array(str(name), variable)
            if spread is not None:
                deviations[name] = spread
            if marked is not None:
                marks[name] = marked
        return filled, deviations, marks

    def pandas(self, data: Any) -> Results:
        from ._pandas_layout import Layout

        layout = Layout(data)
        options = layout.roles(self.options, described_modes(self.features))
        task = layout.table("data").complete(flags(options), sides_of(self.features))
        filled, deviations, marks, values, time, origins = finish(task, self.progress, self.threads)
        plan = values, time, origins
        return (
            layout.rebuilt(filled, *plan),
            deviations and layout.rebuilt(deviations, *plan),
            marks and layout.rebuilt(marks, *plan, are_marks=True),
        )

    def table(self, data: Any) -> Results:
        frames = frames_of(data)
        if frames is None:
            raise ValueError(f"data: a {type(data).__name__} cannot be rebuilt; give a pandas, polars or pyarrow frame")
        own = data.collect() if is_a(data, "polars", "LazyFrame") else data
        task = table_of("data", own).complete(flags(self.options), sides_of(self.features))
        filled, deviations, marks, values, *_ = finish(task, self.progress, self.threads)

        def rebuilt(table: _native.Table) -> object:
            frame = frame_of(table, frames)
            if frames == "pyarrow":
                return frame.combine_chunks().to_batches()[0] if is_a(data, "pyarrow", "RecordBatch") else frame
            # A column of nothing but nulls crossed as floats.
            others = (column for k, column in enumerate(own.iter_columns()) if k not in values)
            frame = frame.with_columns(
                column.clear(len(frame)) for column in others if column.null_count() == len(column)
            )
            return frame if own is data else frame.lazy()

        return rebuilt(filled), deviations and rebuilt(deviations), marks and rebuilt(marks)
