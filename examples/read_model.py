"""Read a tcsi model with numpy and pyarrow, and print its prediction for one cell.

    python examples/read_model.py MODEL ID...

Give one id for each mode, in the model's order. A time is ISO 8601, or seconds since 1970.
"""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[np.float64]


def read_columns(path: Path) -> dict[str, Array]:
    """The numeric columns of a Parquet file, with nulls as NaN."""
    table = pq.ParquetFile(path).read()
    names = [name for name in table.column_names if table[name].type != "string"]
    return {name: table[name].to_numpy().astype(np.float64) for name in names}


@dataclass(frozen=True)
class Mode:
    """One mode: the index of each id, and the factor's row for each index."""

    indices: dict[str, int]
    factor: Array

    @classmethod
    def read(cls, folder: Path, name: str) -> "Mode":
        # A character that could be part of a path is percent-encoded in the file's name.
        file = re.sub(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|%]', lambda found: f"%{ord(found[0]):02X}", name)
        table = pq.ParquetFile(folder / "factors" / f"{file}.parquet").read()
        indices = {text: index for index, text in enumerate(table["id"].to_pylist())}
        return cls(indices, np.column_stack(table.drop_columns(["index", "id"]).columns))


@dataclass(frozen=True)
class Model:
    """A Tucker tensor plus offsets."""

    modes: dict[str, Mode]
    core: Array
    offsets: dict[str, Array]
    baseline: dict[str, Array]
    #: The least and the greatest prediction.
    scale: tuple[float, float]
    #: For a time mode, by its position: where its first slice starts and how wide each is, in ms.
    slices: dict[int, tuple[float, float]]

    @classmethod
    def read(cls, folder: Path) -> "Model":
        core = read_columns(folder / "core.parquet")
        modes = {name: Mode.read(folder, name) for name in core if name != "value"}
        rank = [mode.factor.shape[1] for mode in modes.values()]
        offsets, baseline = (read_columns(folder / f"{name}.parquet") for name in ("offsets", "baseline"))
        return cls(modes, core["value"].reshape(rank), offsets, baseline, *read_manifest(folder))

    def predict(self, ids: Sequence[str]) -> float:
        """The prediction for the cell that has one of `ids` in each mode."""
        cell = [self.index(position, text) for position, text in enumerate(ids)]
        if None in cell:
            value = self.offset(self.baseline, cell)
        else:
            low_rank = self.core
            for mode, index in zip(self.modes.values(), cell, strict=True):
                low_rank = np.tensordot(mode.factor[index], low_rank, axes=1)
            value = float(low_rank) + self.offset(self.offsets, cell)
        return min(max(value, self.scale[0]), self.scale[1])

    def index(self, position: int, text: str) -> int | None:
        """The index of an id, if it is known, or of the slice nearest to a time."""
        mode = list(self.modes.values())[position]
        if position not in self.slices:
            return mode.indices.get(text)
        start, width = self.slices[position]
        return min(max(int((milliseconds(text) - start) / width), 0), len(mode.factor) - 1)

    def offset(self, table: dict[str, Array], cell: Sequence[int | None]) -> float:
        """The sum of the rows of `table` that match `cell`. A null matches any index."""
        matches = [np.isnan(table[name]) | (table[name] == index) for name, index in zip(self.modes, cell, strict=True)]
        return float(table["value"][np.all(matches, axis=0)].sum())


def read_manifest(folder: Path) -> tuple[tuple[float, float], dict[int, tuple[float, float]]]:
    """The bounds of a prediction and the time slices: the only two facts that are not in Parquet."""
    head, _, summary = (folder / "manifest.yaml").read_text(encoding="utf-8").partition("\nsummary:")
    if "\nformat_version: 1\n" not in head:
        sys.exit(f"{folder} is not of format 1; use `tcsi predict`")
    scale = re.search(r"^  scale:\n  - (.+)\n  - (.+)$", summary, re.MULTILINE)
    axes = re.findall(r"^    axis: \w+(?:\n    start_ms: (.+)\n    width_ms: (.+))?$", summary, re.MULTILINE)
    slices = {position: (float(start), float(width)) for position, (start, width) in enumerate(axes) if start}
    floor = 0.0 if "\n  non_negative: true\n" in summary else -np.inf
    return (float(scale[1]), float(scale[2])) if scale else (floor, np.inf), slices


def milliseconds(text: str) -> int:
    """A time since 1970. One with no offset is in UTC."""
    if re.fullmatch(r"-?\d+", text):
        return 1000 * int(text)
    time = datetime.fromisoformat(text)
    return round(1000 * time.replace(tzinfo=time.tzinfo or UTC).timestamp())


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    model, ids = Model.read(Path(sys.argv[1])), sys.argv[2:]
    if len(ids) != len(model.modes):
        sys.exit(f"give one id for each of {', '.join(model.modes)}")
    print(model.predict(ids))


if __name__ == "__main__":
    main()
