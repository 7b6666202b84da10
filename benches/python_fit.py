"""Times `tcsi.fit` on a frame against `ingest` and `solve` on the same rows in Parquet. The ratings are synthetic.

    python benches/python_fit.py TCSI [ROWS [ROUNDS]]

It needs the installed package, pandas, polars and pyarrow. Each round times all three in turn, and checks that they
give the same core.
"""

import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import tcsi

# A short solve, in which the cost of getting the rows in weighs most.
RANK, ITERATIONS = 10, 20


def main(binary: str, rows: int = 10_000_000, rounds: int = 3) -> None:
    """Prints each round's seconds, and the median of each frame's ratio to the commands."""
    warnings.simplefilter("ignore", tcsi.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        sizes = f"--users {rows // 140} --movies {rows // 940} --ratings {rows}"
        run([binary, *f"synth movielens {sizes} -q -o source".split()])
        ratings = pl.read_csv(Path(folder, "source", "ratings.csv"))
        ratings.write_parquet(Path(folder, "ratings.parquet"), compression="snappy")
        frames = {"pandas": pd.read_parquet(Path(folder, "ratings.parquet")), "polars": ratings}
        commands = [
            "ingest table ratings.parquet --mode userId --mode movieId --time timestamp --value rating --split none -o data",
            f"solve data --plain --rank {RANK} --max-iter {ITERATIONS} -o model",
        ]
        ratios: dict[str, list[float]] = {name: [] for name in frames}
        for _ in range(rounds):
            start = time.perf_counter()
            for command in commands:
                run([binary, *command.split(), "--force", "--quiet"])
            reference = time.perf_counter() - start
            line = f"commands {reference:.2f} s"
            for name, frame in frames.items():
                start = time.perf_counter()
                model = tcsi.fit(
                    frame,
                    modes=["userId", "movieId"],
                    time="timestamp",
                    value="rating",
                    rank=RANK,
                    plain=True,
                    max_iter=ITERATIONS,
                    progress=False,
                )
                seconds = time.perf_counter() - start
                ratios[name].append(seconds / reference)
                line += f", {name} {seconds:.2f} s"
                if not np.array_equal(model.core, tcsi.load(Path(folder, "model")).core):
                    sys.exit(f"the model of the {name} frame is not the commands'")
            print(line, flush=True)
    for name, own in ratios.items():
        print(f"{name}: {statistics.median(own):.2f} × the commands, on {len(ratings):,} rows")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()), *map(int, sys.argv[2:]))
