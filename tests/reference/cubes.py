"""Holds tcsi's reading and writing of cubes to netCDF4, h5py, rasterio (GDAL), NumPy and Pillow.

Each case makes a synthetic file with its format's own library. The entries of `tcsi ingest cube` must be what that
library reads. The file of `tcsi fill --as-source` must read there with the same form and the same observed values,
and with no gap. A refusal passes only where a case expects it, by name.

usage: python tests/reference/cubes.py TCSI [PART OF A CASE'S NAME]
needs: pip install -r tests/reference/requirements.txt
"""

import itertools
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import pyarrow.parquet as pq
import rasterio
from PIL import Image, ImageSequence
from rasterio.transform import Affine

Array = np.ndarray[Any, Any]
# A keyword argument of a library, which is passed on unread.
Option = Any
Case = tuple[str, Callable[["Tcsi"], None]]

SHAPE = (6, 20, 18)
INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
NORTH_UP = Affine(30, 0, 500000, 0, -30, 4000000)


class Tcsi:
    """Runs the program in a scratch folder."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder

    def run(self, *arguments: str | Path, status: int = 0) -> str:
        """Runs a command that must exit with `status`, and gives its log."""
        command = [self.program, "--threads=1", *arguments]
        done = subprocess.run(
            command, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
        )
        assert done.returncode == status, f"exit {done.returncode}: {done.stderr}"
        return done.stderr

    def reads(self, path: Path, expected: Array, *flags: str, tolerance: float = 0) -> None:
        """Checks that the entries of `path` are the cells of `expected` that are neither masked nor NaN."""
        self.run("ingest", "cube", path, *flags, "-o", "data")
        *indices, values = (column.to_numpy() for column in pq.read_table(self.folder / "data/train.parquet").columns)
        found = np.full(expected.shape, np.nan)
        found[tuple(indices)] = values
        np.testing.assert_allclose(found, with_nan(expected), rtol=tolerance)

    def refuses(self, path: Path, phrase: str) -> None:
        """Checks that `path` is bad input, for a reason with `phrase` in it."""
        log = self.run("ingest", "cube", path, "-o", "data", status=3)
        assert phrase in log, log

    def fill(self, name: str, *flags: str) -> Path:
        """Completes the dataset that was read last."""
        self.run("solve", "data", "--plain", "--rank=1", "--max-iter=2", "-o", "model")
        self.run("fill", "data", "model", *flags, "-o", name)
        return self.folder / name


def with_nan(array: Array) -> Array:
    """A masked array as floats, with NaN for what is masked."""
    return np.ma.filled(np.ma.asarray(array).astype("f8"), np.nan)


def scene(dtype: str, shape: tuple[int, ...] = SHAPE) -> Array:
    """Numbers from 10 to 110, with fractions if the type has them."""
    return np.random.default_rng(0).uniform(10, 110, shape).astype(dtype)


def holes(shape: tuple[int, ...] = SHAPE) -> Array:
    """A fifth of the cells."""
    return np.random.default_rng(1).random(shape) < 0.2


def check_completed(before: Array, after: Array) -> None:
    """Checks that only the gaps have changed, and that none is left."""
    assert (before.dtype, before.shape) == (after.dtype, after.shape), (before.dtype, after.dtype, after.shape)
    before, after = with_nan(before), with_nan(after)
    assert not np.isnan(after).any()
    np.testing.assert_array_equal(after[~np.isnan(before)], before[~np.isnan(before)])


def netcdf_case(
    tcsi: Tcsi, model: Option, dtype: str, attributes: dict[str, Any], records: bool, **options: Option
) -> None:
    """A variable among its coordinates, with holes, an unwritten row, and stored numbers of both signs."""
    path = tcsi.folder / "in.nc"
    with netCDF4.Dataset(path, "w", format=model) as file:
        file.title = "a synthetic field"
        for name, size in zip(["time", "lat", "lon"], SHAPE, strict=True):
            file.createDimension(name, None if records and name == "time" else size)
            coordinate = file.createVariable(name, "i2" if name == "time" else "f4", (name,))
            coordinate[:], coordinate.units = np.arange(size) * 3, f"units of {name}"
        file.createVariable("crs", "i4").grid_mapping_name = "latitude_longitude"
        file.createVariable("depth", "f8", ("lat", "lon"))[:] = scene("f8", SHAPE[1:])
        if model == "NETCDF4":
            file.createVariable("label", str, ("time",))[:] = np.array([f"día {k}" for k in range(SHAPE[0])], object)
        variable = file.createVariable("v", dtype, ("time", "lat", "lon"), **options)
        variable.set_auto_maskandscale(False)
        variable.setncatts({"units": "K", **attributes})
        stored = scene(dtype)
        if "u" not in dtype:
            stored[0] *= -1
        stored[holes()] = 99
        if options.get("fill_value") is False:
            stored[:, -1] = netCDF4.default_fillvals[dtype[-2:]]
            variable[:] = stored
        else:
            variable[:, :-1] = stored[:, :-1]
    with netCDF4.Dataset(path) as source:
        expected = source["v"][:]
        # netCDF4 unpacks in single precision if the attributes have it, and tcsi always in double.
        tcsi.reads(path, expected, tolerance=1e-6 if expected.dtype == "f4" and attributes else 0)
        with netCDF4.Dataset(tcsi.fill("out.nc", "--as-source")) as filled:
            assert filled.title == source.title and filled.dimensions["time"].isunlimited() == records
            assert filled.data_model == model or model.startswith("NETCDF4")
            assert set(filled.variables) == set(source.variables)
            for name, own in source.variables.items():
                np.testing.assert_equal({key: filled[name].getncattr(key) for key in own.ncattrs()}, own.__dict__)
                assert filled[name].dimensions[: own.ndim] == own.dimensions
                if name != "v":
                    np.testing.assert_array_equal(filled[name][:], own[:])
            check_completed(expected.astype(expected.dtype.newbyteorder("=")), filled["v"][:])
            assert filled["v"].dtype == source["v"].dtype.newbyteorder("=")
        with netCDF4.Dataset(tcsi.fill("kept.nc", "--as-source", "--keep-missing=time")) as kept:
            never = np.isnan(with_nan(expected)).all(axis=0)
            np.testing.assert_array_equal(np.isnan(with_nan(kept["v"][:])), np.broadcast_to(never, SHAPE))
        with netCDF4.Dataset(tcsi.fill("floats.nc")) as floats:
            present = ~np.isnan(with_nan(expected))
            np.testing.assert_allclose(with_nan(floats["v"][:])[present], with_nan(expected)[present], rtol=1e-6)
        if "scale_factor" in attributes and "_Unsigned" not in attributes:
            source["v"].set_auto_scale(False)
            tcsi.reads(path, source["v"][:], "--raw")
            with netCDF4.Dataset(tcsi.fill("raw.nc")) as raw:
                np.testing.assert_allclose(with_nan(raw["v"][:])[present], with_nan(expected)[present], rtol=1e-6)


def netcdf_groups(tcsi: Tcsi) -> None:
    """A variable in a group, on dimensions of equal length from above, and shorter than its unlimited one."""
    path = tcsi.folder / "in.nc"
    with netCDF4.Dataset(path, "w") as file:
        for name, size in [("x", 5), ("y", 5), ("time", None)]:
            file.createDimension(name, size)
        file.createVariable("time", "i8", ("time",))[:] = 2**60 + np.arange(4)
        file.createGroup("sea").createVariable("v", "f4", ("time", "y", "x"))[:3] = scene("f4", (3, 5, 5))
    with netCDF4.Dataset(path) as source:
        tcsi.reads(path, source["sea/v"][:])
        with netCDF4.Dataset(tcsi.fill("out.nc", "--as-source")) as filled:
            assert filled["v"].dimensions == ("time", "y", "x")
            np.testing.assert_array_equal(filled["time"][:], source["time"][:])
        tcsi.reads(path, source["sea/v"][:].transpose(1, 2, 0), "--axes=1,2,0")
        with netCDF4.Dataset(tcsi.fill("out.nc", "--as-source")) as filled:
            check_completed(source["sea/v"][:], filled["v"][:])


def netcdf_cases() -> Iterator[Case]:
    """Every data model, type and attribute convention."""
    models = ["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
    case = partial(netcdf_case, model="NETCDF4", attributes={}, records=False)
    for model, dtype, records in itertools.product(models, [*INTEGERS, "f4", "f8"], [False, True]):
        if dtype in ["i1", "i2", "i4", "f4", "f8"] or model in ["NETCDF4", "NETCDF3_64BIT_DATA"]:
            yield f"netcdf {model} {dtype} {records=}", partial(case, model=model, dtype=dtype, records=records)
    for model, dtype in itertools.product(["NETCDF4", "NETCDF3_CLASSIC"], ["i1", "i2", "f4"]):
        typed = partial(np.array, dtype=dtype)
        conventions: list[dict[str, Any]] = [
            {"missing_value": typed(99)},
            {"missing_value": typed([99, 50])},
            {"valid_range": typed([20, 90])},
            {"valid_min": typed(20)},
            {"valid_max": typed(90)},
            {"valid_range": np.array([20.1, 90.1])},
            {"scale_factor": 0.01, "add_offset": 273.15},
            {"scale_factor": np.float32(0.01), "add_offset": np.float32(273.15), "valid_max": typed(100)},
            {"scale_factor": -2.0},
            {"add_offset": 7.0},
            {"_Unsigned": "true", "scale_factor": 0.5},
        ]
        for attributes, fill in itertools.product(conventions, [None, 99]):
            # With no number that means "missing", netCDF's integers come back as floats.
            if fill or "_Unsigned" not in attributes:
                options = {"model": model, "dtype": dtype, "attributes": attributes, "fill_value": fill}
                yield f"netcdf {options}", partial(case, **options)
    storages: list[dict[str, Any]] = [
        {"dtype": "f4", "zlib": True},
        {"dtype": "f4", "zlib": True, "shuffle": False, "chunksizes": (2, 7, 5), "fletcher32": True},
        {"dtype": "f8", "contiguous": True, "fill_value": np.nan},
        {"dtype": ">i2", "endian": "big", "fill_value": -5},
        {"dtype": "f4", "least_significant_digit": 1, "zlib": True},
        {"dtype": "i2", "fill_value": False},
    ]
    for options in storages:
        yield f"netcdf {options}", partial(case, **options)
    yield "netcdf groups", netcdf_groups


def hdf5_case(tcsi: Tcsi, dtype: str, file_options: dict[str, Any], refusal: str = "", **options: Option) -> None:
    """A dataset in a group, beside links, with its last slices unwritten."""
    path = tcsi.folder / "in.h5"
    with h5py.File(path, "w", **file_options) as file:
        file.create_dataset("scene/cube", SHAPE, dtype, **options)[:4] = scene(dtype)[:4]
        file["alias"], file["scene/dangling"] = h5py.SoftLink("/scene/cube"), h5py.SoftLink("/nothing")
        file["scene/note"] = "text"
    if refusal:
        return tcsi.refuses(path, refusal)
    with h5py.File(path) as file:
        stored, fill = file["scene/cube"][:], file["scene/cube"].fillvalue
    expected = np.ma.masked_where((stored == fill) & (fill != 0), stored)
    if dtype == "f2" and fill:
        assert "`fillvalue`" in tcsi.run("ingest", "cube", path, "-o", "data")
    tcsi.reads(path, expected, *([f"--no-data={fill}"] if dtype == "f2" and fill else []))
    with netCDF4.Dataset(tcsi.fill("out.nc", "--as-source")) as filled:
        check_completed(with_nan(expected), with_nan(filled["cube"][:]))


def hdf5_cases() -> Iterator[Case]:
    """Types, filters, layouts and user blocks."""
    case = partial(hdf5_case, dtype="f4", file_options={})
    for dtype, fill in itertools.product([*INTEGERS, "f2", "f4", "f8", ">i2", ">f8"], [None, 120]):
        yield f"hdf5 {dtype} {fill=}", partial(case, dtype=dtype, fillvalue=fill)
    yield "hdf5 bool", partial(case, dtype="?")
    files: list[dict[str, Any]] = [{}, {"libver": ("v110", "v114")}, {"track_order": True}]
    files += [{"userblock_size": size} for size in (512, 1024, 65536)]
    storages: list[dict[str, Any]] = [
        {},
        {"chunks": (2, 7, 5)},
        {"chunks": SHAPE},
        {"compression": "gzip", "shuffle": True, "fletcher32": True},
        {"compression": "lzf"},
        {"dtype": "i4", "scaleoffset": 0},
        {"maxshape": (None, 20, 18)},
        {"maxshape": (6, None, 18), "chunks": (2, 7, 5)},
        {"maxshape": (9, 30, 18), "chunks": (2, 7, 5)},
    ]
    for file_options, options in itertools.product(files, storages):
        yield f"hdf5 {file_options} {options}", partial(case, file_options=file_options, fillvalue=-9999, **options)
    yield "hdf5 two unlimited", partial(case, maxshape=(None, None, 18))
    latest = partial(case, file_options={"libver": "latest"})
    yield "hdf5 latest", latest
    yield "hdf5 latest, two unlimited", partial(latest, maxshape=(None, None, 18), refusal="several unlimited")
    yield "hdf5 latest, gzip", partial(latest, compression="gzip", refusal="HDF5 2.0")
    yield "hdf5 szip", partial(case, compression="szip", refusal="szip")


def gdal_pixels(path: Path, bands: int) -> Array:
    """The first `bands` as rows × columns × bands, masked as GDAL masks them."""
    with rasterio.open(path) as file:
        bands_first: Array = file.read(masked=True)[:bands]
    return bands_first.transpose(1, 2, 0)


def gdal_case(tcsi: Tcsi, name: str, bands: int = 3, mask: str = "", refusal: str = "", **options: Option) -> None:
    """A raster with a map, scales and names. `mask` is where its mask is kept."""
    path, is_envi, shape = tcsi.folder / name, name.endswith(".img"), (bands + (mask == "alpha"), 40, 36)
    profile = {"dtype": "int16", "crs": "EPSG:32616", "transform": NORTH_UP, **options}
    stored, hidden = scene(profile["dtype"], shape), holes(shape[1:])
    if profile.get("nodata") is not None:
        stored[holes(shape)] = stored[:, :16, :16] = profile["nodata"]
    elif profile.get("sparse_ok"):
        stored[:, :16, :16] = 0
    if mask == "alpha":
        stored[-1] = np.where(hidden, 0, np.iinfo(stored.dtype).max)
    if mask == "values":
        stored[:, hidden] = 7
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=mask == "internal"),
        rasterio.open(path, "w", "ENVI" if is_envi else "GTiff", shape[2], shape[1], shape[0], **profile) as file,
    ):
        if mask == "alpha":
            file.colorinterp = [*file.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
        file.write(stored)
        file.scales, file.offsets = [0.01 * (k + 1) for k in range(shape[0])], [-5.0] * shape[0]
        file.descriptions = [f"band {k}" for k in range(shape[0])]
        file.update_tags(origin="synthetic", **({"NODATA_VALUES": "7 " * bands} if mask == "values" else {}))
        if mask in ("internal", "sidecar"):
            file.write_mask(~hidden)
        if profile.get("tiled"):
            file.build_overviews([2])
    if refusal:
        return tcsi.refuses(path, refusal)
    expected = gdal_pixels(path, bands)
    assert np.ma.is_masked(expected) or not mask
    tcsi.reads(path, expected if bands > 1 or is_envi else expected[..., 0])
    outputs = [("same" + path.suffix, "--as-source"), ("other.tif", "--float32"), ("other.bsq", "--as-source")]
    for output, flag in outputs:
        filled = tcsi.fill(output, flag)
        after = gdal_pixels(filled, bands)
        with rasterio.open(path) as source, rasterio.open(filled) as file:
            assert file.transform.almost_equals(source.transform), (output, file.transform, source.transform)
            assert file.crs == source.crs or source.crs.to_epsg() == 5070, (output, file.crs)
            assert (file.scales[:bands], file.offsets[:bands]) == (source.scales[:bands], source.offsets[:bands])
            if output.startswith("same"):
                check_completed(expected, after)
                assert (file.count, file.interleaving, file.crs) == (source.count, source.interleaving, source.crs)
                if "profile" not in options:
                    assert file.descriptions[:bands] == source.descriptions[:bands]
                    assert file.colorinterp == source.colorinterp, file.colorinterp
                    assert is_envi or file.tags()["origin"] == "synthetic"
                np.testing.assert_equal(file.nodata, source.nodata)
            else:
                check_completed(with_nan(expected).astype("f4"), with_nan(after).astype("f4"))
    if bands > 1:
        kept = gdal_pixels(tcsi.fill("kept" + path.suffix, "--as-source", "--keep-missing=band"), bands)
        never = np.isnan(with_nan(expected)).all(axis=2, keepdims=True)
        np.testing.assert_array_equal(np.isnan(with_nan(kept)), np.broadcast_to(never, kept.shape))


def map_as_netcdf(tcsi: Tcsi) -> None:
    """A map's grid becomes coordinates, and its system CF's attributes."""
    gdal_case(tcsi, "in.tif", bands=1)
    with rasterio.open(tcsi.fill("out.nc")) as file:
        assert file.transform.almost_equals(NORTH_UP) and file.scales == (0.01,), (file.transform, file.scales)
        assert file.crs.to_dict()["zone"] == 16, file.crs


def gdal_cases() -> Iterator[Case]:
    """GeoTIFF and ENVI."""
    tiff, envi = partial(gdal_case, name="in.tif"), partial(gdal_case, name="in.img")
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    choices: list[dict[str, Any]] = []
    for dtype, interleave in itertools.product([*INTEGERS, "f4", "f8"], ["pixel", "band"]):
        choices.append({"dtype": np.dtype(dtype).name, "interleave": interleave, "nodata": 99})
    for compress, blocks in itertools.product(["lzw", "deflate", "zstd", "packbits"], [{}, tiles]):
        choices.append({"compress": compress, **blocks})
        if compress != "packbits":
            choices.append({"compress": compress, "predictor": 2, "interleave": "band", **blocks})
            choices.append({"compress": compress, "predictor": 3, "dtype": "float32", "nodata": np.nan, **blocks})
    for nodata, interleave in itertools.product([None, -9999], ["pixel", "band"]):
        choices.append({"sparse_ok": True, "nodata": nodata, "interleave": interleave, **tiles})
    choices += [{"mask": mask, **blocks} for mask in ["internal", "sidecar", "values"] for blocks in [{}, tiles]]
    choices += [{"mask": "alpha", "bands": bands, "dtype": dtype} for bands in [1, 3] for dtype in ["uint8", "uint16"]]
    choices += [
        {"bands": 1, "nodata": 0, "dtype": "uint8"},
        {"bigtiff": "yes", "endianness": "big", "nodata": -1},
        {"dtype": "float32", "nodata": float(np.finfo("f4").min)},
        {"dtype": "uint8", "photometric": "rgb"},
        {"profile": "GeoTIFF", "nodata": 99},
        {"crs": "EPSG:5070"},
        {"dtype": "uint8", "compress": "jpeg", "refusal": "JPEG"},
        {"compress": "lerc", "refusal": "LERC"},
        {"dtype": "uint16", "nbits": 12, "refusal": "12 bits"},
    ]
    for options in choices:
        yield f"tiff {options}", partial(tiff, **options)
    for dtype, interleave in itertools.product(["u1", "i2", "u2", "i4", "u4", "f4", "f8"], ["bsq", "bil", "bip"]):
        yield f"envi {dtype} {interleave}", partial(envi, dtype=np.dtype(dtype).name, interleave=interleave, nodata=99)
    yield "envi mask", partial(envi, mask="sidecar")
    grids = {
        "south-up": {"transform": Affine(30, 0, 500000, 0, 30, 4000000)},
        "turned": {"transform": NORTH_UP * Affine.rotation(20)},
        "geographic": {"transform": Affine(0.5, 0, -87, 0, -0.25, 40), "crs": "EPSG:4326"},
    }
    for name, grid in grids.items():
        yield f"tiff {name}", partial(tiff, **grid)
        yield f"envi {name}", partial(envi, **grid)
    yield "tiff upside down", partial(tiff, transform=Affine(-30, 0, 500000, 0, 30, 4000000))
    yield "tiff as netcdf", map_as_netcdf


def npy_case(tcsi: Tcsi, dtype: str, order: str) -> None:
    """An array whose bands come first, with a mask."""
    stored, path = np.asfortranarray(scene(dtype)) if order == "F" else scene(dtype), tcsi.folder / "in.npy"
    np.save(path, stored)
    np.save(tcsi.folder / "mask.npy", ~holes())
    expected = np.ma.masked_where(holes(), stored)
    tcsi.reads(path, expected.transpose(1, 2, 0), "--mask=mask.npy", "--axes=1,2,0")
    filled = np.load(tcsi.fill("out.npy", "--as-source"))
    check_completed(expected, filled)
    assert filled.flags.f_contiguous == (order == "F")


def pillow_case(tcsi: Tcsi, name: str, dtype: str, channels: int, pages: int = 1) -> None:
    """A picture, or a stack of pages. If the channels are even, the last is opacity."""
    stored, path = scene(dtype, (pages, 20, 18, channels)), tcsi.folder / name
    hidden = holes((20, 18))
    Image.fromarray(~hidden).save(tcsi.folder / "mask.png")
    if channels % 2 == 0:
        stored[..., -1] = 255 * ~hidden
    first, *others = (Image.fromarray(page.squeeze()) for page in stored)
    first.save(path, dpi=(300, 300), save_all=bool(others), append_images=others)
    colours = np.moveaxis(stored[..., : channels - 1 + channels % 2], 0, -1)
    expected = np.ma.masked_where(np.broadcast_to(hidden[..., None, None], colours.shape), colours).squeeze()
    tcsi.reads(path, expected, *(["--mask=mask.png"] if channels % 2 else []))
    with Image.open(path) as source, Image.open(tcsi.fill("out" + path.suffix, "--as-source")) as filled:
        assert (filled.mode, len(ImageSequence.all_frames(filled))) == (source.mode, pages)
        assert path.suffix == ".tif" or filled.info["dpi"] == source.info["dpi"]
        for page in range(pages):
            source.seek(page)
            filled.seek(page)
            np.testing.assert_array_equal(np.asarray(filled)[~hidden], np.asarray(source)[~hidden])
            assert np.asarray(filled)[hidden].min() > 0


def plain_cases() -> Iterator[Case]:
    """npy, PNG, and TIFF with several pages."""
    for dtype, order in itertools.product([*INTEGERS, "?", "f2", "f4", "f8", ">i2", ">f4"], "CF"):
        yield f"npy {dtype} {order}", partial(npy_case, dtype=dtype, order=order)
    for name, (dtype, channels) in itertools.product(
        ["in.png", "in.tif"], [*(("u1", k) for k in range(1, 5)), ("u2", 1)]
    ):
        yield f"pillow {name} {dtype} {channels}", partial(pillow_case, name=name, dtype=dtype, channels=channels)
    for dtype, channels in [("u1", 1), ("f4", 1), ("u1", 3)]:
        yield (
            f"pillow pages {dtype} {channels}",
            partial(pillow_case, name="in.tif", dtype=dtype, channels=channels, pages=4),
        )


def main() -> int:
    """Runs the cases, and tells of each that fails."""
    warnings.simplefilter("ignore")
    program, wanted = Path(sys.argv[1]).resolve(), "".join(sys.argv[2:])
    everything = itertools.chain(netcdf_cases(), hdf5_cases(), gdal_cases(), plain_cases())
    cases, failures = [case for case in everything if wanted in case[0]], 0
    for name, case in cases:
        with tempfile.TemporaryDirectory() as folder:
            try:
                case(Tcsi(program, Path(folder)))
            except (AssertionError, LookupError, OSError, RuntimeError, ValueError):
                failures += 1
                print(f"FAILED: {name}\n{traceback.format_exc(limit=3)}")
    print(f"{len(cases) - failures} of {len(cases)} cases agree")
    return int(failures > 0 or not cases)


if __name__ == "__main__":
    sys.exit(main())
