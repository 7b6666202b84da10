//! `ingest cube` and `fill`.

mod fill;
mod forms;
mod ingest;
mod outputs;
mod real;

use crate::sandbox::Sandbox;

const MODES: [&str; 3] = ["row", "column", "band"];

/// A smooth synthetic scene of multilinear rank (2, 2, 2), in row-major order.
fn scene([rows, columns, bands]: [usize; 3]) -> Vec<f64> {
    let value = |position: usize| {
        let [row, column, band] =
            [position / bands / columns, position / bands % columns, position % bands].map(|index| index as f64);
        100.0 + 30.0 * (row / 5.0).sin() * (column / 7.0).cos() * (1.0 + band / bands as f64)
    };
    (0..rows * columns * bands).map(value).collect()
}

fn to_bytes(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn npy(shape: &[usize], values: &[f64]) -> Vec<u8> {
    let sizes = format!("{shape:?}").replace('[', "(").replace(']', ")");
    let header = format!("{:117}\n", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {sizes}, }}"));
    [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &to_bytes(values)].concat()
}

/// The values of an npy file of doubles whose header has 128 bytes.
pub fn from_npy(bytes: &[u8]) -> Vec<f64> {
    bytes[128..].as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

/// Writes `name.hdr`, with further `keys`, and `name.img`.
fn write_envi(sandbox: &Sandbox, name: &str, [rows, columns, bands]: [usize; 3], values: &[f64], keys: &str) {
    let sizes = format!("lines = {rows}\nsamples = {columns}\nbands = {bands}");
    sandbox.write(&format!("{name}.hdr"), format!("ENVI\n{sizes}\ndata type = 5\ninterleave = bip\n{keys}"));
    sandbox.write(&format!("{name}.img"), to_bytes(values));
}

/// The row-major position and the value of each entry in `file`.
fn entries(sandbox: &Sandbox, file: &str, shape: [usize; 3]) -> Vec<(usize, f64)> {
    let [rows, columns, bands] = MODES.map(|mode| sandbox.numbers(file, mode));
    let position = |k: usize| (rows[k] as usize * shape[1] + columns[k] as usize) * shape[2] + bands[k] as usize;
    sandbox.numbers(file, "value").into_iter().enumerate().map(|(k, value)| (position(k), value)).collect()
}

/// The numbers of training, test and missing entries.
fn counts(sandbox: &Sandbox, dataset: &str) -> [u64; 3] {
    let summary = &sandbox.manifest(dataset)["summary"];
    [&summary["train"], &summary["test"], &summary["counts"]["missing"]].map(|count| count.as_u64().unwrap())
}
