//! GeoTIFF's tags: a grid, and keys that name its coordinate system.

use std::io::{Read, Seek, Write};

use tiff::TiffResult;
use tiff::decoder::Decoder;
use tiff::decoder::ifd::Value;
use tiff::encoder::{DirectoryEncoder, TiffKind};
use tiff::tags::Tag;

use super::text;
use crate::cube::map::Map;
use crate::cube::source::CubeFile;
use crate::cube::system::{self, CoordinateSystem};

pub(super) fn read(page: &mut Decoder<impl Read + Seek>, source: &CubeFile<'_>) -> TiffResult<Option<Map>> {
    let mut doubles = |tag| page.find_tag(tag)?.map_or(Ok(Vec::new()), Value::into_f64_vec);
    let (scale, ties) = (doubles(Tag::ModelPixelScaleTag)?, doubles(Tag::ModelTiepointTag)?);
    let (matrix, doubles) = (doubles(Tag::ModelTransformationTag)?, doubles(Tag::GeoDoubleParamsTag)?);
    let (mut pixel, place, steps) = match (&scale[..], &ties[..], &matrix[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
            ([column, row], [x, y], [[width, 0.0], [0.0, -height]])
        }
        (_, _, &[xc, xr, _, x, yc, yr, _, y, ..]) => ([0.0; 2], [x, y], [[xc, yc], [xr, yr]]),
        (_, [], _) => return Ok(None),
        _ => {
            source.note("its ground control points are not carried over");
            return Ok(None);
        }
    };
    let mut keys: Vec<u16> = page.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    // A grid of points counts from the first pixel's centre. It is kept as the same grid of areas.
    if system::make_pixels_areas(&mut keys) {
        pixel = pixel.map(|index| index + 0.5);
    }
    // Keys point into the text by byte, so its length must stay.
    let ascii = |byte: u8| if byte.is_ascii() { char::from(byte) } else { '?' };
    let text = text::bytes(page, Tag::GeoAsciiParamsTag)?.into_iter().map(ascii).collect();
    let finite = doubles.iter().all(|number| number.is_finite());
    let map = Map::through(pixel, place, steps, CoordinateSystem::Geotiff { keys, doubles, text }).filter(|_| finite);
    if map.is_none() {
        source.note("its map information is not finite, and is not carried over");
    }
    Ok(map)
}

pub(super) fn write(
    directory: &mut DirectoryEncoder<'_, impl Write + Seek, impl TiffKind>,
    map: &Map,
    lost: &dyn Fn(&str),
) -> TiffResult<()> {
    let Map { corner: [x, y], column_step: [xc, yc], row_step: [xr, yr], .. } = *map;
    if yc == 0.0 && xr == 0.0 && yr < 0.0 {
        directory.write_tag(Tag::ModelPixelScaleTag, &[xc, -yr, 0.0][..])?;
        directory.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, x, y, 0.0][..])?;
    } else {
        let matrix = [[xc, xr, 0.0, x], [yc, yr, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        directory.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
    }
    let keys = match (&map.system, map.wgs84()) {
        (CoordinateSystem::Geotiff { keys, doubles, text }, _) => {
            if !doubles.is_empty() {
                directory.write_tag(Tag::GeoDoubleParamsTag, &doubles[..])?;
            }
            if !text.is_empty() {
                directory.write_tag(Tag::GeoAsciiParamsTag, text.as_str())?;
            }
            keys.clone()
        }
        (_, Some(named)) => named.geotiff_keys(),
        (_, None) => {
            lost("it has the map's grid, but not the name of its coordinate system; ENVI keeps both");
            Vec::new()
        }
    };
    if keys.is_empty() { Ok(()) } else { directory.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]) }
}
