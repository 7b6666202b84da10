//! Writers of the formats that are read, which share no code with the readers.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rand::RngExt;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;

use tcsi_tensor::Key;

/// Each type's name in NumPy, its code in MAT, and its code in ENVI, where that has one.
pub(super) const TYPES: [(&str, u32, Option<u32>); 10] = [
    ("i1", 1, None),
    ("u1", 2, Some(1)),
    ("i2", 3, Some(2)),
    ("u2", 4, Some(12)),
    ("i4", 5, Some(3)),
    ("u4", 6, Some(13)),
    ("f4", 7, Some(4)),
    ("f8", 9, Some(5)),
    ("i8", 12, Some(14)),
    ("u8", 13, Some(15)),
];

/// An array of small whole numbers, in row-major order, and the way to store it.
#[derive(Clone)]
pub(super) struct Specimen {
    pub(super) shape: Vec<usize>,
    pub(super) values: Vec<f64>,
    pub(super) kind: &'static str,
    pub(super) big_endian: bool,
}

impl Specimen {
    pub(super) fn doubles(shape: &[usize], values: &[f64]) -> Self {
        Self { shape: shape.to_vec(), values: values.to_vec(), kind: "f8", big_endian: false }
    }

    pub(super) fn random(case: u64, order: usize, kind: &'static str) -> Self {
        let mut stream = Key::new(case, "specimen").stream();
        let shape: Vec<usize> = (0..order).map(|_| stream.random_range(1..5)).collect();
        let least = if kind.starts_with('u') { 0 } else { -128 };
        let values = (0..shape.iter().product()).map(|_| f64::from(stream.random_range(least..least + 256))).collect();
        Self { shape, values, kind, big_endian: stream.random() }
    }

    /// The samples, with the modes nested as in `nesting`, the slowest first.
    pub(super) fn samples(&self, nesting: &[usize]) -> Vec<u8> {
        let stored = tcsi_tensor::Dense::new(self.shape.clone(), self.values.clone()).permuted(nesting);
        let encode = |&value: &f64| {
            self.in_byte_order(match self.kind {
                "f4" => (value as f32).to_le_bytes().to_vec(),
                "f8" => value.to_le_bytes().to_vec(),
                integer => (value as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
            })
        };
        stored.values().iter().flat_map(encode).collect()
    }

    fn flat(&self, column_major: bool) -> Vec<u8> {
        let last = self.shape.len() - 1;
        self.samples(&(0..=last).map(|mode| if column_major { last - mode } else { mode }).collect::<Vec<_>>())
    }

    fn in_byte_order(&self, mut little_endian: Vec<u8>) -> Vec<u8> {
        if self.big_endian {
            little_endian.reverse();
        }
        little_endian
    }

    pub(super) fn npy(&self, column_major: bool) -> Vec<u8> {
        let descriptor = format!("{}{}", if self.big_endian { '>' } else { '<' }, self.kind);
        [npy_header(&descriptor, column_major, &self.shape), self.flat(column_major)].concat()
    }

    /// A MAT file's variable of the class double, whatever the type of its samples.
    pub(super) fn matrix(&self, name: &str) -> Vec<u8> {
        let code = TYPES.iter().find(|kind| kind.0 == self.kind).unwrap().1;
        self.mat_variable(6, &self.shape, name, &self.element(code, &self.flat(true)))
    }

    /// A struct with this array as its one field.
    pub(super) fn structure(&self, name: &str, field: &str) -> Vec<u8> {
        let names = [self.element(5, &self.words(&[32])), self.element(1, format!("{field:\0<32}").as_bytes())];
        self.mat_variable(2, &[1, 1], name, &[names.concat(), self.matrix("")].concat())
    }

    pub(super) fn mat_variable(&self, flags: usize, shape: &[usize], name: &str, content: &[u8]) -> Vec<u8> {
        let (flags, shape) = (self.element(6, &self.words(&[flags, 0])), self.element(5, &self.words(shape)));
        self.element(14, &[&flags, &shape, &self.element(1, name.as_bytes()), content].concat())
    }

    pub(super) fn mat(&self, variables: &[Vec<u8>], compressed: bool) -> Vec<u8> {
        let mut file = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        file.extend(if self.big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" });
        for variable in variables {
            if compressed {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(variable).unwrap();
                let packed = encoder.finish().unwrap();
                file.extend([self.words(&[15, packed.len()]), packed].concat());
            } else {
                file.extend(variable);
            }
        }
        file
    }

    pub(super) fn element(&self, code: u32, data: &[u8]) -> Vec<u8> {
        let (code, length) = (code as usize, data.len());
        let tag =
            if (1..=4).contains(&length) { self.words(&[length << 16 | code]) } else { self.words(&[code, length]) };
        let mut element = [&tag, data].concat();
        element.resize(element.len().next_multiple_of(8), 0);
        element
    }

    fn words(&self, words: &[usize]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.in_byte_order((word as u32).to_le_bytes().to_vec())).collect()
    }

    pub(super) fn envi_header(&self, interleave: &str) -> String {
        let code = TYPES.iter().find(|kind| kind.0 == self.kind).unwrap().2.unwrap();
        let (shape, order) = (&self.shape, u8::from(self.big_endian));
        format!(
            "ENVI\nlines = {}\nsamples = {}\nbands = {}\ndata type = {code}\ninterleave = {interleave}\nbyte order = {order}\n",
            shape[0], shape[1], shape[2]
        )
    }

    /// Classic netCDF with this array as `v`, and its `attributes`, each of a type. With `records`, the
    /// first dimension is unlimited, and has the coordinates 0, 1, … as shorts.
    pub(super) fn netcdf(&self, version: u8, records: bool, attributes: &[(&str, &'static str, &[f64])]) -> Vec<u8> {
        let number = |number: usize, width: usize| (number as u64).to_be_bytes()[8 - width..].to_vec();
        let size = |size: usize| number(size, if version == 5 { 8 } else { 4 });
        let pad = |bytes: &[u8]| [bytes, &vec![0; bytes.len().wrapping_neg() % 4]].concat();
        let name = |name: &str| [size(name.len()), pad(name.as_bytes())].concat();
        let list = |tag: usize, items: Vec<Vec<u8>>| {
            [number(tag * items.len().min(1), 4), size(items.len()), items.concat()].concat()
        };
        let types = ["i1", "text", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"];
        let code = |kind: &str| number(1 + types.iter().position(|&known| known == kind).unwrap(), 4);
        let bytes = |kind: &'static str, values: &[f64]| {
            let kind = if kind == "text" { "u1" } else { kind };
            Self { kind, big_endian: true, ..Self::doubles(&[1, values.len()], values) }.flat(false)
        };
        let attribute = |&(key, kind, values): &(&str, &'static str, &[f64])| {
            [name(key), code(kind), size(values.len()), pad(&bytes(kind, values))].concat()
        };
        let slices = self.values.chunks(self.values.len() / if records { self.shape[0] } else { 1 });
        let slices: Vec<Vec<u8>> = slices.map(|slice| pad(&bytes(self.kind, slice))).collect();
        let header = |start: usize| {
            let variable =
                |key: &str, order: usize, attributes: Vec<Vec<u8>>, kind: &str, length: usize, start: usize| {
                    let (dimensions, start) =
                        ((0..order).flat_map(size).collect(), number(start, if version == 1 { 4 } else { 8 }));
                    [name(key), size(order), dimensions, list(12, attributes), code(kind), size(length), start].concat()
                };
            let (length, attributes) = (slices[0].len(), attributes.iter().map(attribute).collect());
            let mut variables = vec![variable("v", self.shape.len(), attributes, self.kind, length, start)];
            variables.extend(records.then(|| variable("d0", 1, Vec::new(), "i2", 4, start + length)));
            let dimension =
                |k: usize| [name(&format!("d{k}")), size(if records && k == 0 { 0 } else { self.shape[k] })].concat();
            let (dimensions, count) =
                ((0..self.shape.len()).map(dimension).collect(), if records { self.shape[0] } else { 0 });
            [
                vec![b'C', b'D', b'F', version],
                size(count),
                list(10, dimensions),
                list(12, Vec::new()),
                list(11, variables),
            ]
            .concat()
        };
        let record =
            |(k, slice): (usize, &Vec<u8>)| [&slice[..], &[0, k as u8, 0, 0][..4 * usize::from(records)]].concat();
        header(header(0).len()).into_iter().chain(slices.iter().enumerate().flat_map(record)).collect()
    }

    pub(super) fn hdf5(&self, name: &str) -> Vec<u8> {
        let shape: Vec<u64> = self.shape.iter().map(|&size| size as u64).collect();
        let mut builder = hdf5_pure::FileBuilder::new();
        builder.create_dataset(name).with_f64_data(&self.values).with_shape(&shape).with_chunks(&shape).with_deflate(1);
        builder.finish().unwrap()
    }
}

pub(super) fn npy_header(descriptor: &str, column_major: bool, shape: &[usize]) -> Vec<u8> {
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let flag = if column_major { "True" } else { "False" };
    let text = format!("{{'descr': '{descriptor}', 'fortran_order': {flag}, 'shape': ({sizes}), }}\n");
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat()
}

pub(super) fn npz(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A picture of one row, of 8 bits a sample.
pub(super) fn png(colour: png::ColorType, samples: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, (samples.len() / colour.samples()) as u32, 1);
    encoder.set_color(colour);
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    bytes
}

/// A TIFF page: its strips or tiles, and the tags that differ from those of 2 × 2 grey bytes.
pub(super) struct Page<'a>(pub(super) &'a [&'a [u8]], pub(super) &'a [(Tag, u16)]);

pub(super) fn tiff(pages: &[Page<'_>], no_data: &str) -> Vec<u8> {
    described_tiff(pages, no_data, "", &[])
}

/// With GDAL's `xml`, and tags of `doubles`. An empty chunk is left out, as in a sparse file.
pub(super) fn described_tiff(pages: &[Page<'_>], no_data: &str, xml: &str, doubles: &[(Tag, &[f64])]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for Page(chunks, tags) in pages {
        let mut directory = encoder.image_directory().unwrap();
        let starts: Vec<u32> = chunks
            .iter()
            .map(|&chunk| directory.write_data(chunk).unwrap() as u32 * u32::from(!chunk.is_empty()))
            .collect();
        let lengths: Vec<u32> = chunks.iter().map(|chunk| chunk.len() as u32).collect();
        let tiled = tags.iter().any(|tag| tag.0 == Tag::TileWidth);
        directory.write_tag(if tiled { Tag::TileOffsets } else { Tag::StripOffsets }, &starts[..]).unwrap();
        directory.write_tag(if tiled { Tag::TileByteCounts } else { Tag::StripByteCounts }, &lengths[..]).unwrap();
        directory.write_tag(Tag::GdalNodata, no_data).unwrap();
        directory.write_tag(Tag::Unknown(42112), xml).unwrap();
        doubles.iter().for_each(|&(tag, values)| directory.write_tag(tag, values).unwrap());
        let extras: Vec<u16> = tags.iter().filter(|tag| tag.0 == Tag::ExtraSamples).map(|tag| tag.1).collect();
        let usual =
            [(Tag::ImageWidth, 2), (Tag::ImageLength, 2), (Tag::BitsPerSample, 8), (Tag::PhotometricInterpretation, 1)];
        usual.iter().chain(*tags).for_each(|&(tag, value)| directory.write_tag(tag, value).unwrap());
        if !extras.is_empty() {
            directory.write_tag(Tag::ExtraSamples, &extras[..]).unwrap();
        }
        directory.finish().unwrap();
    }
    file.into_inner()
}

/// A JPEG of 8 × 8 pixels of the grey 136: one block, whose mean is 64 / 8 above the middle.
pub(super) fn jpeg() -> Vec<u8> {
    let segment = |marker: u8, content: &[u8]| [&[0xFF, marker, 0, content.len() as u8 + 2], content].concat();
    let one_bit_code = |table: u8, symbol: u8| segment(0xC4, &[&[table, 1][..], &[0; 15], &[symbol]].concat());
    let parts = [
        vec![0xFF, 0xD8],
        segment(0xDB, &[&[0][..], &[1; 64]].concat()),
        segment(0xC0, &[8, 0, 8, 0, 8, 1, 1, 0x11, 0]),
        one_bit_code(0x00, 7),
        one_bit_code(0x10, 0),
        segment(0xDA, &[1, 1, 0, 0, 63, 0]),
        // The code for "7 bits follow", 64 in 7 bits, the code for "end of block", and padding.
        vec![0b0100_0000, 0b0111_1111, 0xFF, 0xD9],
    ];
    parts.concat()
}
