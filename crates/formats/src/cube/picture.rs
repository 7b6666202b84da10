//! Bands drawn as PNG pictures.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use png::chunk::ChunkType;
use png::{BitDepth, ColorType};

use super::encoding::Encoding;
use super::form::{Details, StoredForm};
use super::layout::{CubeForm, Missing, NumberType};
use super::sample::{Number, SampleType};
use tcsi_messages::Progress;

/// The colour of a missing cell: a dark blue, which no grey can be taken for.
const MISSING: [u8; 3] = [16, 32, 72];
const BACKGROUND: u8 = 255;
/// The pixels between two panels.
const GUTTER: usize = 8;
/// A smaller band is enlarged by a whole factor until its longer side has this many pixels.
const SMALLEST_SIDE: usize = 400;

/// A PNG of `panels` from left to right, on one grey scale. Each panel has `rows` × `columns`
/// values, row after row, with NaN where one is missing.
pub fn side_by_side(rows: usize, columns: usize, panels: &[impl AsRef<[f64]>]) -> Vec<u8> {
    let [black, white] = grey_scale(panels);
    let colour = |value: f64| match value {
        _ if value.is_nan() => MISSING,
        _ if black == white && value == black => [128; 3],
        // The cast saturates, which clips the values beyond the scale.
        _ => [(255.0 * (value - black) / (white - black)).round() as u8; 3],
    };
    let zoom = SMALLEST_SIDE.div_ceil(rows.max(columns));
    let width = panels.len() * (columns * zoom + GUTTER) - GUTTER;
    let mut pixels = Vec::with_capacity(3 * width * rows * zoom);
    for line in 0..rows * zoom {
        for (place, panel) in panels.iter().enumerate() {
            if place > 0 {
                pixels.extend([BACKGROUND; 3 * GUTTER]);
            }
            let values = &panel.as_ref()[line / zoom * columns..][..columns];
            pixels.extend(values.iter().flat_map(|&value| std::iter::repeat_n(colour(value), zoom)).flatten());
        }
    }
    encode([rows * zoom, width], ColorType::Rgb, BitDepth::Eight, &[], &pixels)
}

/// A grey or RGB picture of `values` in row-major order, in which a pixel with a NaN is transparent.
/// White is the source's if that is asked for, and else the first of 1, 255 and 65535 that is not below
/// `largest`, so a picture that was read from a PNG keeps its levels.
pub fn photograph(layout: &CubeForm, values: &[f64], largest: f64, progress: &dyn Progress) -> Vec<u8> {
    let (shape, form) =
        (&layout.shape, layout.metadata.form.as_ref().filter(|_| layout.precision == NumberType::Source));
    let levels = form.map(|form| &form.encoding).filter(|encoding| {
        encoding.packing.is_none() && encoding.sample.number() == Number::Unsigned && encoding.sample.width() <= 2
    });
    let gain = if levels.is_none() && largest <= 1.0 { 255.0 } else { 1.0 };
    let width = levels.map_or(if largest <= 255.0 { 1 } else { 2 }, |levels| levels.sample.width());
    let sample = SampleType::new(Number::Unsigned, width, true).expect("a PNG has 8 or 16 bits");
    let (had_alpha, chunks) = match form {
        Some(StoredForm { details: Details::Png { alpha, chunks }, losses, .. }) => {
            losses.iter().for_each(|loss| progress.warn(loss));
            (*alpha, &chunks[..])
        }
        _ => (false, &[][..]),
    };
    let (bands, alpha) = (shape.get(2).copied().unwrap_or(1), had_alpha || layout.missing != Missing::None);
    let (plain, channels) = (Encoding::plain(sample), bands + usize::from(alpha));
    let mut pixels = vec![0; shape[0] * shape[1] * channels * width];
    for (bytes, pixel) in pixels.chunks_exact_mut(channels * width).zip(values.chunks_exact(bands)) {
        for (band, value) in pixel.iter().enumerate() {
            sample.encode(levels.unwrap_or(&plain).stored(value * gain).0, bytes, band);
        }
        if alpha && !pixel.iter().any(|value| value.is_nan()) {
            sample.encode(sample.limits()[1], bytes, bands);
        }
    }
    let colour = [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba][channels - 1];
    encode([shape[0], shape[1]], colour, if width == 1 { BitDepth::Eight } else { BitDepth::Sixteen }, chunks, &pixels)
}

/// The values drawn as black and as white. A hundredth of the values lie beyond each, so that a few
/// hot pixels do not flatten the rest.
fn grey_scale(panels: &[impl AsRef<[f64]>]) -> [f64; 2] {
    let mut values: Vec<f64> =
        panels.iter().flat_map(AsRef::as_ref).copied().filter(|value| value.is_finite()).collect();
    let Some(last) = values.len().checked_sub(1) else { return [0.0, 1.0] };
    [last / 100, last - last / 100].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

fn encode(
    [rows, columns]: [usize; 2],
    colour: ColorType,
    depth: BitDepth,
    chunks: &[(String, String)],
    pixels: &[u8],
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    let written = encoder.write_header().and_then(|mut writer| {
        for (name, data) in chunks {
            if let (Ok(name), Ok(data)) = (name.as_bytes().try_into(), STANDARD.decode(data)) {
                writer.write_chunk(ChunkType(name), &data)?;
            }
        }
        writer.write_image_data(pixels)
    });
    written.expect("the pixels fill the picture");
    bytes
}
