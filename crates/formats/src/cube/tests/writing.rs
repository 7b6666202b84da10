//! What is written reads back, with what it says of its bands and its place.

use std::fs;

use rand::RngExt;

use super::files::Specimen;
use super::{Folder, counting};
use crate::cube::map::Map;
use crate::cube::system::Wgs84;
use crate::cube::{Coordinates, CubeForm, Destination, Metadata, Missing, NumberType, RawArray, picture};
use tcsi_messages::{Error, Result, Silent};
use tcsi_tensor::Key;

fn layout(shape: &[usize], precision: NumberType, metadata: Metadata) -> CubeForm {
    let modes = (0..shape.len()).map(|mode| (format!("mode{mode}"), Coordinates::Positions)).collect();
    CubeForm { shape: shape.to_vec(), modes, precision, missing: Missing::None, filling: Default::default(), metadata }
}

fn write(folder: &Folder, name: &str, layout: &CubeForm, slabs: impl Iterator<Item = Result<Vec<f64>>>) -> Result<()> {
    Destination::new(&folder.path(name))?.write_cube(layout, slabs, &Silent)
}

/// The 2 × 2 × 2 cube of `metadata`, once written to `name` and read again.
fn rewritten(metadata: Metadata, name: &str) -> RawArray {
    let (folder, layout) = (Folder::new(), layout(&[2; 3], NumberType::Double, metadata));
    write(&folder, name, &layout, [Ok(counting(8))].into_iter()).unwrap();
    let mut array = folder.reads_as(name, &[2; 3], &counting(8));
    array.metadata.form = None;
    array
}

fn envi(keys: &str, flags: &str) -> Metadata {
    let (folder, cube) = (Folder::new(), Specimen::doubles(&[2; 3], &counting(8)));
    folder.write("a.hdr", cube.envi_header("bip") + keys);
    folder.write("a.img", cube.samples(&[0, 1, 2]));
    Metadata { form: None, ..folder.read(&format!("a.hdr{flags}")).unwrap().metadata }
}

fn grid(map: &Map) -> [f64; 6] {
    [map.corner, map.column_step, map.row_step].as_flattened().try_into().unwrap()
}

#[test]
fn every_format_round_trips_in_both_precisions() {
    for case in 0..24 {
        let Specimen { mut shape, .. } = Specimen::random(case as u64, 3, "f8");
        shape[2] += 1;
        let (folder, values) = (Folder::new(), counting(shape.iter().product()));
        let layout = layout(&shape, [NumberType::Single, NumberType::Double][case % 2], Metadata::default());
        let name = ["a.npy", "a.tif", "a.hdr", "a.nc", "a.bsq", "a.bil"][case / 2 % 6];
        write(&folder, name, &layout, values.chunks(5).map(|slab| Ok(slab.to_vec()))).unwrap();
        folder.reads_as(name, &layout.shape, &values);
    }
}

#[test]
fn envi_keeps_all_of_its_metadata() {
    let metadata = envi(
        "wavelength = {400.5, 1e3}\nwavelength units = nm\nband names = {blue, infrared}\nfwhm = {9, 10}\n\
         map info = {Albers, 1, 1, 5, 6, 30, 20, NAD-27}\ncoordinate system string = {PROJCS[\"a\", 1]}",
        "",
    );
    assert_eq!(metadata.envi.len(), 2);
    assert_eq!(rewritten(metadata.clone(), "a.img").metadata, metadata);
}

#[test]
fn scales_and_offsets_cross_between_envi_and_tiff() {
    let mut metadata = envi("data gain values = {0.01, 0.02}\ndata offset values = {-5, 0}", "");
    for name in ["a.tif", "b.tif", "c.hdr"] {
        metadata = rewritten(metadata, name).metadata;
        let scalings: Vec<_> = metadata.scalings.iter().flatten().map(|band| [band.scale, band.offset]).collect();
        assert_eq!(scalings, [[0.01, -5.0], [0.02, 0.0]], "{name}");
    }
}

#[test]
fn any_band_name_survives_tiff() {
    let signs = ['&', '<', '>', '"', ';', '#', 'µ', '\n', ' ', 'a', '3', '/'];
    for case in 0..50 {
        let mut stream = Key::new(case, "names").stream();
        let mut name = || (0..8).map(|_| signs[stream.random_range(0..signs.len())]).collect::<String>();
        let (band_names, wavelength_units) = (Some(vec![name(), name()]), Some(name()));
        let metadata =
            Metadata { wavelengths: Some(vec![0.1, 2e3]), band_names, wavelength_units, ..Metadata::default() };
        assert_eq!(rewritten(metadata.clone(), "a.tif").metadata, metadata);
    }
}

#[test]
fn a_map_crosses_from_envi_to_geotiff_and_back() {
    let (sin, cos) = (0.5, 0.75f64.sqrt());
    let (north, south) = (Wgs84::Utm { zone: 16, north: true }, Wgs84::Utm { zone: 7, north: false });
    for (items, system, expected) in [
        (
            "UTM, 1.5, 2, 500, 900, 20, 10, 16, North, WGS-84, units=Meters",
            north,
            [490.0, 910.0, 20.0, 0.0, 0.0, -10.0],
        ),
        ("UTM, 1, 1, 5, 9, 1, 1, 7, South, WGS-84, rotation=30", south, [5.0, 9.0, cos, sin, sin, -cos]),
        ("UTM, 1, 1, 5, 9, 30, 30, 16, North, WGS-84, rotation=180", north, [5.0, 9.0, 30.0, 0.0, 0.0, 30.0]),
        ("UTM, 1, 1, 5, 9, -30, -30, 16, North, WGS-84", north, [5.0, 9.0, -30.0, 0.0, 0.0, 30.0]),
        ("Geographic Lat/Lon, 1, 1, -87, 40, 0.5, 0.5, WGS-84", Wgs84::Geographic, [-87.0, 40.0, 0.5, 0.0, 0.0, -0.5]),
    ] {
        let mut metadata = envi(&format!("map info = {{{items}}}"), "");
        for name in ["a.tif", "b.tif", "c.hdr"] {
            metadata = rewritten(metadata, name).metadata;
            let map = metadata.map.as_ref().unwrap();
            assert_eq!(map.wgs84(), Some(system));
            assert!(grid(map).iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 1e-12), "{map:?}");
        }
    }
}

#[test]
fn a_resized_map_covers_the_same_ground() {
    let map = envi("map info = {Arbitrary, 1, 1, 5, 6, 30, 20}", " --resize 1,4").map.unwrap();
    assert_eq!(grid(&map), [5.0, 6.0, 15.0, 0.0, 0.0, -40.0]);
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let layout = layout(&[2, 2], NumberType::Double, Metadata::default());
    for name in ["a.npy", "a.tif", "a.hdr", "a.nc"] {
        let folder = Folder::new();
        folder.write(name, "old");
        write(&folder, name, &layout, [Ok(vec![0.0; 2]), Err(Error::usage("stop"))].into_iter()).unwrap_err();
        assert_eq!(fs::read(folder.path(name)).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
    }
}

#[test]
fn panels_share_one_grey_scale_and_show_gaps_in_colour() {
    let folder = Folder::holding(picture::side_by_side(1, 2, &[[10.0, f64::NAN], [20.0, 40.0]]));
    let drawn = folder.read("file").unwrap();
    assert_eq!(drawn.shape(), [200, 808, 3]);
    let colours = [0, 399, 408, 807].map(|column| [0, 1, 2].map(|channel| drawn.value(&[199, column, channel])));
    assert_eq!(colours, [[0.0; 3], [16.0, 32.0, 72.0], [85.0; 3], [255.0; 3]]);
}

#[test]
fn a_photograph_keeps_the_levels_of_its_source() {
    for (largest, values, levels) in
        [(1.0, [0.2, 1.1], [51.0, 255.0]), (200.0, [-3.0, 99.6], [0.0, 100.0]), (300.0, [300.0, 7e4], [300.0, 65535.0])]
    {
        let layout = layout(&[1, 2], NumberType::Double, Metadata::default());
        Folder::holding(picture::photograph(&layout, &values, largest, &Silent)).reads_as("file", &[1, 2], &levels);
    }
}
