//! One page of a TIFF: how it is stored, and its samples.

use std::io;

use tiff::TiffResult;
use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::tags::Tag;

use super::as_grey::AsGrey;
use crate::cube::array::{Order, RawArray, over_cells};
use crate::cube::form::TiffDetails;
use crate::cube::sample::{NATIVE_IS_BIG_ENDIAN, Number, SampleType};
use crate::cube::source::{CubeFile, invalid, reserve};

pub(super) type TiffPages = Decoder<AsGrey>;

/// The number of slices in a page that is a volume.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

/// How the present page is stored.
pub(super) struct TiffPage<'a> {
    source: &'a CubeFile<'a>,
    rows: usize,
    columns: usize,
    samples: usize,
    planar: bool,
    bits: usize,
    /// The decoder gives samples in this machine's byte order.
    pub(super) sample: SampleType,
    /// Whether the last sample is said to be opacity.
    alpha: bool,
    /// If the samples are indices, the red of each index, then the green, then the blue.
    palette: Option<Vec<u16>>,
    /// What a file needs to have pages like this one. Its opacity is known once the page is read.
    pub(super) details: TiffDetails,
}

impl<'a> TiffPage<'a> {
    pub(super) fn new(pages: &mut TiffPages, index: usize, source: &'a CubeFile<'a>) -> TiffResult<Self> {
        let photometric: u16 = pages.get_tag_unsigned(Tag::PhotometricInterpretation)?;
        // Grey from white or from black, RGB, a palette, a transparency mask and CMYK.
        if photometric > 5 {
            return Err(invalid("its colours are YCbCr, Lab or a camera's own: save it as RGB or grey").into());
        }
        let orientation = check_arrangement(pages, source)?;
        if photometric != 1 {
            let (directory, order) = (pages.ifd_pointer().map_or(0, |pointer| pointer.0), pages.byte_order());
            pages.inner().disguise(directory, order)?;
            pages.seek_to_image(index)?;
        }
        let mut list = |tag| pages.find_tag_unsigned_vec::<u16>(tag).map(Option::unwrap_or_default);
        let bits = list(Tag::BitsPerSample)?.first().map_or(1, |&bits| usize::from(bits));
        let number = match list(Tag::SampleFormat)?.first() {
            None | Some(1) => Some(Number::Unsigned),
            Some(2) => Some(Number::Signed),
            Some(3) => Some(Number::Float),
            Some(_) => None,
        };
        let whole = bits % 8 == 0 || (matches!(bits, 1 | 2 | 4) && number == Some(Number::Unsigned));
        let sample = number.and_then(|number| SampleType::new(number, bits.div_ceil(8), NATIVE_IS_BIG_ENDIAN));
        let sample = sample.filter(|_| whole).ok_or_else(|| {
            invalid(format!("its samples of {bits} bits are not real numbers of 1, 2, 4, 8, 16, 32 or 64 bits"))
        })?;
        let samples = list(Tag::SamplesPerPixel)?.first().map_or(1, |&samples| usize::from(samples));
        let (planar, extras) = (list(Tag::PlanarConfiguration)? == [2], list(Tag::ExtraSamples)?);
        let alpha = samples > 1 && matches!(extras[..], [.., 1 | 2]);
        if extras.iter().rev().skip(1).any(|kind| matches!(kind, 1 | 2)) {
            source
                .warn("a band before its last is marked as opacity: as in GDAL, it is read as data and hides nothing");
        }
        let palette = (photometric == 3).then(|| list(Tag::ColorMap)).transpose()?;
        if palette.as_ref().is_some_and(|levels| sample != SampleType::BYTE || samples > 1 || levels.len() != 3 << bits)
        {
            return Err(invalid("its palette is not one of up to 8 bits: save it as RGB or grey").into());
        }
        let (columns, rows) = pages.dimensions()?;
        let (rows, columns) = (rows as usize, columns as usize);
        let photometric = match photometric {
            3 => 2,
            4 => 1,
            other => other,
        };
        let details = TiffDetails { planar: planar && samples > 1, photometric, orientation, ..TiffDetails::default() };
        Ok(Self { source, rows, columns, samples, planar, bits, sample, alpha, palette, details })
    }

    /// Planes, rows, columns and samples within a plane.
    pub(super) fn stored_shape(&self) -> [usize; 4] {
        let planes = if self.planar { self.samples } else { 1 };
        [planes, self.rows, self.columns, self.samples / planes]
    }

    /// The page as rows × columns × samples.
    pub(super) fn read(&mut self, pages: &mut TiffPages, no_data: Option<f64>) -> TiffResult<RawArray> {
        let bytes = self.read_chunks(pages, no_data)?;
        if let Some(levels) = &self.palette {
            let colour =
                |index: u8| [0, 1, 2].map(|channel| (levels[(channel << self.bits) + usize::from(index)] >> 8) as u8);
            let colours = bytes.iter().copied().flat_map(colour).collect();
            let mut array = RawArray::new(vec![self.rows, self.columns, 3], Order::RowMajor, SampleType::BYTE, colours);
            // The no-data value is an index, and not the level of a colour.
            array.hide(&[self.rows, self.columns], bytes.iter().map(|&index| Some(index.into()) == no_data).collect());
            return Ok(array);
        }
        let mut array = RawArray::new(self.stored_shape().to_vec(), Order::RowMajor, self.sample, bytes);
        array.select_modes(&[1, 2, if self.planar { 0 } else { 3 }]);
        if self.alpha {
            self.details.opaque = self.apply_opacity(&mut array);
        }
        no_data.into_iter().for_each(|number| array.encoding.add_no_data(number));
        Ok(array)
    }

    /// Makes the transparent pixels missing. If the last band is no more than opacity, it goes, and the
    /// result is the level of an opaque pixel.
    fn apply_opacity(&self, array: &mut RawArray) -> Option<f64> {
        let (pixels, last) = ([self.rows, self.columns], self.samples - 1);
        let levels = || (0..self.rows * self.columns).map(|k| array.value(&[k / self.columns, k % self.columns, last]));
        let top = levels().fold(0.0, f64::max);
        let partial = levels().filter(|&level| level != 0.0 && level != top).count();
        // Writers call the fourth of four bands opacity unless told otherwise, though it is often infrared.
        // True opacity is partial only along edges, and its top is one of a few levels.
        let is_usual = [0.0, 1.0, 255.0, 32767.0, 65535.0, 2f64.powi(self.bits as i32) - 1.0].contains(&top);
        if is_usual && top.is_finite() && 2 * partial < self.rows * self.columns {
            self.source.note("its last band is opacity: transparent pixels are missing");
            array.apply_alpha(top);
            return Some(top);
        }
        self.source.note("its last band is marked as opacity, but has levels in between: it is read as data");
        if levels().any(|level| level == 0.0) && self.sample.number() == Number::Unsigned {
            self.source.warn("as in GDAL, the other bands are missing where the band that is marked as opacity is 0");
            let shape = [pixels[0], pixels[1], self.samples];
            let hidden = over_cells(&shape, |cell| cell[2] < last && array.value(&[cell[0], cell[1], last]) == 0.0);
            array.hide(&shape, hidden);
        }
        None
    }

    /// Decodes the strips or tiles. Memory is taken as they are reached, so that a false size costs little.
    fn read_chunks(&self, pages: &mut TiffPages, no_data: Option<f64>) -> TiffResult<Vec<u8>> {
        let [planes, rows, columns, depth] = self.stored_shape();
        let pixel = depth * self.sample.width();
        let tiled = pages.get_chunk_type() == ChunkType::Tile;
        let (width, height) = pages.chunk_dimensions();
        let (width, height) = (width as usize, if tiled { height as usize } else { rows.min(height as usize) });
        self.source.claim(&[height, width, depth], self.sample)?;
        let (across, down) = (columns.div_ceil(width), rows.div_ceil(height));
        let lengths = chunk_lengths(pages, self.source.length)?;
        // GDAL leaves out a chunk that has only the no-data value, or only zeros if there is none.
        let mut blank = vec![0; self.sample.width()];
        self.sample.encode(no_data.unwrap_or(0.0), &mut blank, 0);

        let mut bytes = Vec::new();
        reserve(&mut bytes, planes * rows * columns * pixel)?;
        let (mut chunk, packed_width) = (DecodingResult::U8(Vec::new()), (width * depth * self.bits).div_ceil(8));
        for index in 0..planes * down * across {
            let (plane, top, left) = (index / across / down, index / across % down * height, index % across * width);
            let (first, end) = (plane * rows + top, plane * rows + rows.min(top + height));
            bytes.resize(end * columns * pixel, 0);
            let lines = &mut bytes[first * columns * pixel..];
            let used = width.min(columns - left);
            if lengths.get(index) == Some(&0) {
                for line in lines.chunks_exact_mut(columns * pixel) {
                    let samples = &mut line[left * pixel..][..used * pixel];
                    samples.iter_mut().zip(blank.iter().cycle()).for_each(|(to, from)| *to = *from);
                }
                continue;
            }
            if !tiled && self.bits >= 8 {
                pages.read_chunk_bytes(index as u32, lines)?;
                continue;
            }
            // Asked for a tile without its padding, the decoder reads it by lines, and its LZW then fails on some.
            pages.read_chunk_to_buffer(&mut chunk, index as u32, packed_width)?;
            let decoded = chunk.as_buffer(0);
            let packed_lines = decoded.as_bytes().chunks_exact(packed_width);
            for (line, packed) in lines.chunks_exact_mut(columns * pixel).zip(packed_lines) {
                unpack(packed, self.bits, &mut line[left * pixel..][..used * pixel]);
            }
        }
        Ok(bytes)
    }
}

/// Refuses the tags that put the samples in an order that is not read, and gives the orientation.
fn check_arrangement(pages: &mut TiffPages, source: &CubeFile<'_>) -> TiffResult<u16> {
    if pages.find_tag_unsigned::<u16>(Tag::FillOrder)? == Some(2) {
        return Err(invalid("its FillOrder puts the bits of each byte in reverse: save it in the usual order").into());
    }
    if pages.find_tag_unsigned::<u32>(IMAGE_DEPTH)?.is_some_and(|depth| depth > 1) {
        return Err(invalid("its ImageDepth makes a page a volume: save it with a page for each slice").into());
    }
    match pages.find_tag_unsigned(Tag::Orientation)? {
        Some(orientation @ 2..=8) if source.raw => Ok(orientation),
        Some(orientation @ 2..=8) => Err(invalid(format!(
            "its Orientation, {orientation}, turns or mirrors the picture; --raw reads the pixels as they are stored"
        ))
        .into()),
        _ => Ok(1),
    }
}

/// The bytes in each strip or tile of the present page, all of which must lie in a file of `file_length`.
fn chunk_lengths(pages: &mut TiffPages, file_length: u64) -> TiffResult<Vec<u64>> {
    let (starts, lengths) = match pages.get_chunk_type() {
        ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
    };
    let (starts, lengths) = (pages.get_tag_u64_vec(starts)?, pages.get_tag_u64_vec(lengths)?);
    if starts.iter().zip(&lengths).any(|(start, &length)| start.saturating_add(length) > file_length) {
        return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
    }
    if starts.iter().zip(&lengths).any(|(&start, &length)| start > 0 && length == 0) {
        return Err(invalid("one of its tiles or strips has a place and no bytes").into());
    }
    Ok(lengths)
}

/// Copies samples of `bits` each, and gives a byte to each one that is smaller.
fn unpack(packed: &[u8], bits: usize, samples: &mut [u8]) {
    if bits >= 8 {
        return samples.copy_from_slice(&packed[..samples.len()]);
    }
    for (k, sample) in samples.iter_mut().enumerate() {
        *sample = packed[k * bits / 8] << (k * bits % 8) >> (8 - bits);
    }
}
