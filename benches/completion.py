"""The benchmarks of `tcsi complete` behind docs/performance.md. They need Linux, numpy, scipy, Pillow and threadpoolctl.

    python benches/completion.py TCSI scaling
    python benches/completion.py TCSI scene
    python benches/completion.py TCSI images DATA REFERENCE.py

`scaling` and `scene` make synthetic cubes. `images` reads the real ones in the folder DATA, and times beside tcsi a
kriging in numpy: the function `krige(holes, learned)` of REFERENCE.py, which yields its estimate after each round.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

Array = NDArray[np.float32]


@dataclass(frozen=True)
class Cost:
    """What a command took, and how it ended."""

    wall: float
    cpu: float
    gigabytes: float
    status: int

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.cpu:.1f} CPU s, {self.gigabytes:.2f} GB"


def run(tcsi: Path, arguments: str, status: int = 0) -> Cost:
    """Runs tcsi, which must exit with `status`."""
    began = time.perf_counter()
    child = subprocess.Popen([tcsi, *arguments.split(), "--quiet"], stdout=subprocess.DEVNULL)
    _, ended, usage = os.wait4(child.pid, 0)
    wall, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    cost = Cost(wall, cpu, usage.ru_maxrss * 1024 / 1e9, os.waitstatus_to_exitcode(ended))
    if cost.status != status:
        sys.exit(f"tcsi {arguments} exited with {cost.status}")
    return cost


def write_scene(side: int, bands: int) -> None:
    """Writes holes.npy: five smooth maps with a spectrum each, and noise, of which 30% is missing at random."""
    random = np.random.default_rng(0)
    maps = np.stack([gaussian_filter(random.standard_normal((side, side)), 2**k) * 2**k for k in range(5)], axis=-1)
    spectra = gaussian_filter(random.standard_normal((5, bands)), (0, 3))
    cube = np.lib.format.open_memmap("holes.npy", "w+", np.float32, (side, side, bands))
    for row in range(side):
        values = 5 + maps[row] @ spectra + 0.01 * random.standard_normal((side, bands))
        cube[row] = np.where(random.random(values.shape) < 0.3, np.nan, values)
    cube.flush()


def scaling(tcsi: Path) -> None:
    """The whole command, and one fit at given settings, on a cube and on one of ten times the cells."""
    costs = []
    for side in (316, 1000):
        write_scene(side, 20)
        whole = run(tcsi, f"complete holes.npy -o filled.npy --work {side}")
        fit = run(tcsi, f"solve {side}/data --method kriging --learn band --max-iter 8 -o fit")
        print(f"{side} x {side} x 20: the command {whole}; a fit {fit}")
        costs.append((whole, fit))
    whole_ratio, fit_ratio = (large.wall / small.wall for small, large in zip(*costs, strict=True))
    print(f"ten times the cells: the command {whole_ratio:.1f} x, a fit {fit_ratio:.1f} x")


def scene(tcsi: Path) -> None:
    """A large scene, and its refusal when it does not fit."""
    write_scene(2000, 50)
    print(f"2000 x 2000 x 50: {run(tcsi, 'complete holes.npy -o filled.npy --work work')}")
    print(f"refused in 1 GB: {run(tcsi, 'solve work/data --method auto --max-memory 1 -o refused', status=5)}")


def pictures(data: Path) -> Iterator[tuple[str, Array, NDArray[np.bool_]]]:
    """Each real image, and the entries that are observed: a given mask, or oversampling 3 at rank (30,30,6)."""
    mask = loadmat(data / "airplane/img512_90RM.mat")["Omega"] > 0
    yield "airplane", np.asarray(Image.open(data / "airplane/airplane.tiff"), np.float32), mask
    cubes = {
        "cave-cloth": loadmat(data / "cave-cloth/testMSI_2.mat")["Omsi"],
        "indian-pines": np.load(data / "indian-pines/Indian_pines_corrected.npy"),
    }
    for name, cube in cubes.items():
        parameters = 30 * 30 * 6 + sum(rank * (size - rank) for size, rank in zip(cube.shape, (30, 30, 6), strict=True))
        drawn = np.random.default_rng(0).choice(cube.size, 3 * parameters, replace=False)
        yield name, cube.astype(np.float32), np.isin(np.arange(cube.size), drawn).reshape(cube.shape)


def rmse(filled: Array, truth: Array, seen: NDArray[np.bool_]) -> float:
    """The error in the cells that were not seen."""
    return float(np.sqrt(np.mean((filled - truth)[~seen] ** 2, dtype=np.float64)))


def images(tcsi: Path, data: Path, reference: Path) -> None:
    """The CPU time to the reference's best score, within half a percent, and the whole command beside its fit."""
    # Idle threads spin, which would count as work, so both fits get one.
    threadpool_limits(1)
    krige = runpy.run_path(str(reference))["krige"]
    for name, truth, seen in pictures(data):
        holes = np.where(seen, truth, np.nan)
        np.save("holes.npy", holes)
        rounds, wall, cpu = [], time.perf_counter(), time.process_time()
        for estimate in krige(holes, [2]):
            rounds.append((rmse(estimate, truth, seen), time.process_time() - cpu))
        wall, goal = time.perf_counter() - wall, 1.005 * min(rounds)[0]
        theirs = next(seconds for error, seconds in rounds if error <= goal)

        whole = run(tcsi, f"complete holes.npy -o filled.npy --work {name}")
        error = rmse(np.load("filled.npy"), truth, seen)
        print(f"{name}: the reference {min(rounds)[0]:.4g} in {wall:.1f} s; the command {error:.4g} in {whole}")
        for count in range(4, 25):
            fit = run(tcsi, f"solve {name}/data --method kriging --learn band --max-iter {count} --threads 1 -o fit")
            run(tcsi, f"fill {name}/data fit -o filled.npy")
            if rmse(np.load("filled.npy"), truth, seen) <= goal:
                print(
                    f"  to {goal:.4g}: {count} rounds in {fit.cpu:.2f} CPU s, {fit.cpu / theirs:.2f} x its {theirs:.1f}"
                )
                break
        else:
            print(f"  {goal:.4g} was not reached")


def main() -> None:
    paths = [Path(argument).resolve() for argument in sys.argv[1:2] + sys.argv[3:]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        match sys.argv[2:3], paths:
            case ["scaling"], [tcsi]:
                scaling(tcsi)
            case ["scene"], [tcsi]:
                scene(tcsi)
            case ["images"], [tcsi, data, reference]:
                images(tcsi, data, reference)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
