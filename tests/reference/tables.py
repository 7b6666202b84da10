"""Holds tcsi's table readers and its write-back to pandas, openpyxl and scipy, on synthetic files that they write.

usage: python tests/reference/tables.py TCSI
needs: pip install -r tests/reference/requirements.txt
"""

import datetime
import decimal
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import scipy.sparse
from numpy.typing import NDArray
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

Entries = dict[tuple[str, ...], float]

RANDOM = np.random.default_rng(0)
NAMES = ["Café Nord", "007", "NA", 'a "b", c', "x;y"]
LONG = ["--mode", "id", "--time", "when", "--value", "v"]


@dataclass
class Case:
    """A way to write a file, the flags that read it, and the entries that it holds."""

    name: str
    write: Callable[[Path], Any]
    flags: list[str]
    entries: Entries


def stamp(time: pd.Timestamp) -> str:
    """A time as tcsi names its slice."""
    return str((time if time.tzinfo is None else time.tz_convert("UTC")).strftime("%Y-%m-%dT%H:%M:%SZ"))


def readings(times: pd.Index) -> pd.DataFrame:
    """A wide frame with gaps."""
    values = np.round(RANDOM.normal(0, 1000, (len(times), len(NAMES))), 3)
    values[RANDOM.random(values.shape) < 0.2] = np.nan
    return pd.DataFrame(values, index=pd.Index(times, name="when"), columns=NAMES)


def entries_of(wide: pd.DataFrame, name: Callable[[Any], str] = stamp) -> Entries:
    """What a wide frame holds, by column and row."""
    return {(column, name(row)): value for (row, column), value in wide.stack().dropna().items()}


def writers() -> Iterator[tuple[str, Callable[..., Any]]]:
    """pandas's writers across their ordinary options."""
    frame = pd.DataFrame
    for (sep, mark), quoting, encoding in itertools.product(
        [(",", "."), (";", ","), ("\t", "."), (",", ","), ("|", ".")], [0, 1, 2], ["utf-8-sig", "utf-16", "cp1252"]
    ):
        options = {"sep": sep, "decimal": mark, "quoting": quoting, "encoding": encoding}
        yield f"csv {options}", partial(frame.to_csv, index=False, **options)
    others: list[dict[str, Any]] = [
        {"na_rep": "NA", "lineterminator": "\r\n"},
        {"compression": "gzip"},
        {"compression": "zip"},
        {"float_format": "%.8e"},
        {"date_format": "%d.%m.%Y %H:%M%z"},
        {"date_format": "%m/%d/%Y %I:%M:%S %p %z"},
        {"doublequote": False, "escapechar": "\\", "quoting": 1},
    ]
    for options in others:
        yield f"csv {options}", partial(frame.to_csv, index=False, **options)
    for dates, ascii_only in itertools.product(["iso", "epoch"], [True, False]):
        options = {"date_format": dates, "force_ascii": ascii_only}
        yield f"json lines {options}", partial(frame.to_json, orient="records", lines=True, **options)
    for codec, version in itertools.product([None, "snappy", "gzip", "brotli", "zstd", "lz4"], ["1.0", "2.0"]):
        yield f"parquet {codec} {version}", partial(frame.to_parquet, compression=codec, data_page_version=version)
    yield "parquet int96", partial(frame.to_parquet, use_deprecated_int96_timestamps=True)
    for codec in ["uncompressed", "lz4", "zstd"]:
        yield f"feather {codec}", partial(frame.to_feather, compression=codec)


def frames() -> Iterator[Case]:
    """Wide and long frames in every format, and then on every kind of step."""
    wide = readings(pd.date_range("2024-03-12", periods=60, freq="h"))
    long = wide.reset_index().melt("when", var_name="id", value_name="v")
    excel: Callable[..., Any] = partial(pd.DataFrame.to_excel, index=False, engine="openpyxl")
    for name, write in [*writers(), ("xlsx", excel)]:
        yield Case(f"wide {name}", partial(write, wide.reset_index()), ["--wide"], entries_of(wide))
        yield Case(f"long {name}", partial(write, long), LONG, entries_of(wide))
    for encoding, version in itertools.product(["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"], ["1.0", "2.0"]):
        encodings = {"id": encoding, "when": "DELTA_BINARY_PACKED", "v": "BYTE_STREAM_SPLIT"}
        write = partial(long.to_parquet, use_dictionary=False, column_encoding=encodings, data_page_version=version)
        yield Case(f"parquet {encoding} {version}", write, LONG, entries_of(wide))
    for name, changed in [
        ("categories", long.astype({"id": "category"})),
        ("nullable floats", long.astype({"v": "Float64"})),
        ("a multi-index", long.set_index(["id", "when"])),
        ("decimals", long.assign(v=[None if np.isnan(v) else decimal.Decimal(str(v)) for v in long.v])),
    ]:
        yield Case(f"parquet with {name}", changed.to_parquet, LONG, entries_of(wide))
    yield Case("times across", wide.T.to_csv, ["--wide"], entries_of(wide))
    for step, zone in itertools.product(["15min", "h", "D", "B", "W", "MS", "ME", "QS", "YE"], [None, "Europe/Oslo"]):
        series = readings(pd.date_range("1999-03-27", periods=200 if step == "YE" else 900, freq=step, tz=zone))
        series = series.iloc[:100] if step in ("QS", "YE") else series
        yield Case(f"csv by {step} in {zone}", series.to_csv, ["--wide"], entries_of(series))
        yield Case(f"parquet by {step} in {zone}", series.to_parquet, ["--wide"], entries_of(series))
    for step in ["Y", "Q", "M", "W", "D", "h", "5min", "s"]:
        series = readings(pd.period_range("1969-11-20", periods=70, freq=step))
        yield Case(f"periods of {step}", series.to_parquet, ["--wide"], entries_of(series.to_timestamp()))
        named: Entries = {(row, column): value for (column, row), value in entries_of(series, str).items()}
        yield Case(f"periods of {step} as ids", series.to_parquet, ["--wide", "--mode", "when"], named)
    ranged = readings(pd.RangeIndex(10, 100, 3))
    named = {(row, column): value for (column, row), value in entries_of(ranged, str).items()}
    yield Case("a named range index", ranged.to_parquet, ["--wide", "--mode", "when"], named)


def workbooks() -> Iterator[Case]:
    """Typed cells beside text with decimal commas, on dates of any year."""
    days = [datetime.date(year, 3, 2) for year in (1700, 1899, 1900, 1904, 1969, 2024, 9999)]
    values = [1.234, "2,5", 3.125, 1000, "-0,75", 12.345, 1e-7]
    entries: Entries = {("a", str(day)): float(str(v).replace(",", ".")) for day, v in zip(days, values, strict=True)}
    for epoch, iso_dates in itertools.product([CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904], [False, True]):
        book = openpyxl.Workbook(iso_dates=iso_dates)
        book.epoch = epoch
        for row in [("id", "day", "v"), *(("a", day, v) for day, v in zip(days, values, strict=True))]:
            book.worksheets[0].append(row)
        yield Case(
            f"xlsx from {epoch.year}, ISO {iso_dates}", book.save, ["--mode", "id", "day", "--value", "v"], entries
        )


def matrices() -> Iterator[Case]:
    """scipy's sparse npz and Matrix Market."""

    def listed(dense: NDArray[Any], first: int, zeros: bool = False) -> Entries:
        cells = (cell for cell in np.ndindex(dense.shape) if zeros or dense[cell])
        return {tuple(str(index + first) for index in cell): float(dense[cell]) for cell in cells}

    def through_file(save: Callable[..., Any], *arguments: object, **options: object) -> Callable[[Path], Any]:
        def write(path: Path) -> None:
            with path.open("wb") as file:
                save(file, *arguments, **options)

        return write

    dense = RANDOM.integers(-5, 6, (9, 9)) * (RANDOM.random((9, 9)) < 0.4)
    for form, kind, packed in itertools.product(["csr", "csc", "coo"], ["f8", "f4", "i8", "i1", "?"], [True, False]):
        matrix = scipy.sparse.coo_array(dense[:7].astype(kind)).asformat(form)
        write = through_file(scipy.sparse.save_npz, matrix, compressed=packed)
        yield Case(f"npz {form} {kind} {packed}", write, [], listed(matrix.toarray(), 0))
    cube = dense.reshape(3, 9, 3)
    yield Case("npz of order 3", through_file(scipy.sparse.save_npz, scipy.sparse.coo_array(cube)), [], listed(cube, 0))
    for symmetry, array in [
        ("general", dense[:7] / 8),
        ("symmetric", dense + dense.T),
        ("skew-symmetric", dense - dense.T),
    ]:
        write = through_file(scipy.io.mmwrite, scipy.sparse.coo_array(array), symmetry=symmetry)
        yield Case(f"mtx {symmetry}", write, [], listed(array, 1))
        stored = {
            cell: v for cell, v in listed(array, 1, zeros=True).items() if "skew" not in symmetry or len(set(cell)) > 1
        }
        yield Case(f"dense mtx {symmetry}", through_file(scipy.io.mmwrite, array, symmetry=symmetry), [], stored)


def run(tcsi: Path, folder: Path, *arguments: str) -> None:
    """Raises with tcsi's message if it fails."""
    done = subprocess.run([tcsi, "--quiet", *arguments], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ValueError(done.stderr.strip())


def check_reading(tcsi: Path, case: Case, folder: Path) -> None:
    """The dataset must hold exactly the case's entries."""
    case.write(folder / "in")
    run(tcsi, folder, "ingest", "table", *case.flags, "--split", "none", "-o", "data", "--", "in")
    train = pd.read_parquet(folder / "data/train.parquet")
    ids = [pd.read_parquet(folder / f"data/modes/{mode}.parquet")["id"][train[mode]] for mode in train.columns[:-1]]
    found = dict(zip(zip(*ids, strict=True), train["value"], strict=True))
    if found != case.entries:
        raise ValueError(f"the entries differ, such as {sorted(found.items() ^ case.entries.items())[:4]}")


def check_writing(tcsi: Path, whole: pd.DataFrame, name: str, folder: Path) -> None:
    """pandas must read the completed file as the frame that it wrote, with its gaps and its lost rows filled."""
    given = whole.drop(whole.index[[5, 6, 20]])
    for frame, path in [(whole, f"whole.{name}"), (given, f"in.{name}")]:
        (frame.to_csv if name == "csv" else frame.to_parquet)(folder / path)
    run(tcsi, folder, "complete", f"in.{name}", "-o", f"out.{name}", "--method", "bayes")
    read: Callable[[Path], Any] = partial(pd.read_csv, index_col=0) if name == "csv" else pd.read_parquet
    found, expected, known = (read(folder / f"{stem}.{name}") for stem in ("out", "whole", "in"))
    pd.testing.assert_index_equal(found.index, expected.index)
    pd.testing.assert_frame_equal(
        found.loc[known.index].where(known.notna()), known, check_exact=True, check_freq=False
    )
    if found.isna().any(axis=None):
        raise ValueError("gaps are left")


def checks(tcsi: Path) -> Iterator[tuple[str, Callable[[Path], None]]]:
    """Each check by name. It takes an empty folder."""
    for case in itertools.chain(frames(), workbooks(), matrices()):
        yield case.name, partial(check_reading, tcsi, case)
    steps = itertools.product(["10min", "D", "MS", "ME"], [None, "America/New_York"])
    indices = [pd.date_range("2023-02-01", periods=60, freq=step, tz=zone) for step, zone in steps]
    for index in [*indices, pd.period_range("2020-01", periods=60, freq="M")]:
        whole = readings(index).astype({"007": "float32", "NA": "Float64"})
        for name in ["csv", "parquet"]:
            yield f"completing {name} by {index.freqstr}, {index.dtype}", partial(check_writing, tcsi, whole, name)


def main(tcsi: Path) -> int:
    """Prints each failure, and gives their number."""
    count, failures = 0, 0
    for name, check in checks(tcsi):
        count += 1
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(Path(folder))
            except (ValueError, AssertionError) as error:
                failures += 1
                print(f"{name}: {error}", flush=True)
    print(f"{count - failures} of {count} agree")
    return failures


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()) > 0)
