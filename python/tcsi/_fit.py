"""`fit`: from an array or a frame to a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ._arrays import Dense
from ._features import described_modes, sides_of
from ._kinds import frames_of, is_a, is_sparse, is_table
from ._model import Model
from ._options import flags, texts
from ._running import finish
from ._tables import Frame, table_of


def fit(
    data: Frame,
    *,
    modes: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | None = None,
    features: Mapping[str, object] | None = None,
    method: str = "cgsi",
    rank: int | Sequence[int] | None = None,
    test: Frame = None,
    seed: int = 0,
    progress: bool | None = None,
    threads: int | None = None,
    **options: object,
) -> Model:
    """Fits a model to `data`, as `tcsi ingest`, `tcsi features` and `tcsi solve` do with files.

    Args:
        data: A pandas, polars or pyarrow frame, anything else with `__arrow_c_stream__`, a dict of columns, a scipy
            sparse matrix, or a numpy or xarray array with NaN in its gaps. It is not changed.
        modes: A frame's columns or index levels of ids, or names for an array's axes. A frame that is plainly wide or
            plainly long needs none.
        time: A frame's column or index level of times, which become a last mode.
        value: A long frame's column of values. With `modes` and no `value`, each row is an event, such as a click.
        features: For a mode, a frame of attributes, coordinates or links with its ids, a matrix with a row for each
            position, a `Features`, or a list of frames and `Features`.
        method: A method of `tcsi solve`. "bayes" is the most accurate on ratings and has intervals, "ranking" makes
            the best lists, and "kriging" or "auto" suits dense data.
        rank: The multilinear rank: a number for each mode, or one for all. By default it is chosen.
        test: Rows in the form of a frame of `data`, which are held out for `Model.evaluate`. To hold out some of
            `data` itself, give `test_fraction`, `split`, or `folds` and `fold`. By default nothing is held out.
        seed: The seed of every random choice.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        threads: How many threads to use; it changes no result. By default TCSI_THREADS, or one for each core.
        **options: Further flags of `tcsi solve` and `tcsi ingest table`, such as `max_iter=50`, `slice_width="1d"` or
            `duplicates="last"`; `--except` is `exclude`. An array takes `no_data`.

    Raises:
        ValueError: The data or an option is bad, or the problem does not fit in memory.
        OSError: The temporary folder cannot be written.
    """
    options = {"time": time, "value": value, "method": method, "rank": rank, "seed": seed, **options}
    if is_a(data, "xarray", "Dataset"):
        raise ValueError(f"data: is a dataset; choose one of its variables: {', '.join(map(str, data.data_vars))}")
    if not is_table(data):
        if test is not None:
            raise ValueError("test: is for frames; hold out some of an array with test_fraction")
        dense = Dense("data", data, modes, options.pop("no_data", None))
        task = dense.native(dense.modes).fit(flags(options), sides_of(features, dense.labels))
        return Model(finish(task, progress, threads), threads=threads)

    options["modes"] = modes
    if is_sparse(data):
        if modes is not None or time is not None or value is not None:
            raise ValueError(
                "data: is a sparse matrix, whose modes are `row` and `column`; leave out modes, time and value"
            )
        options |= {"modes": ["row", "column"], "value": "value"}
    is_long = modes is not None and not options.get("wide")
    wanted = texts(modes) + [str(name) for name in (time, value) if name is not None] if is_long else None
    if frames_of(data) == "pandas":
        from ._pandas_layout import Layout

        layout = Layout(data)
        options = layout.roles(options, described_modes(features))
        table = layout.table("data", wanted)
    else:
        table = table_of("data", data, wanted)
    task = table.fit(flags(options), sides_of(features), None if test is None else table_of("test", test, wanted))
    return Model(finish(task, progress, threads), frames_of(data), threads)
