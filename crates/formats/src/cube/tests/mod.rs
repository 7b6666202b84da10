//! Files are built here byte by byte, or by their format's own crate, and read back through the one way in.

mod damage;
mod envi;
mod files;
mod formats;
mod hdf5;
mod netcdf;
mod options;
mod restoring;
mod tiff;
mod writing;

use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;

use clap::Parser;

use super::{CubeOptions, MaskOptions, RawArray};
use tcsi_messages::{Progress, Result, Silent};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    cube: CubeOptions,
    #[command(flatten)]
    mask: MaskOptions,
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder whose one file is called `file`.
    fn holding(content: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("file", content);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Reads a file, given its name and then flags.
    fn read(&self, arguments: &str) -> Result<RawArray> {
        self.read_aloud(arguments, &Silent)
    }

    /// The warnings that reading a file draws.
    fn warnings(&self, arguments: &str) -> String {
        let warnings = Warnings::default();
        self.read_aloud(arguments, &warnings).unwrap();
        warnings.0.into_inner().unwrap()
    }

    fn read_aloud(&self, arguments: &str, progress: &dyn Progress) -> Result<RawArray> {
        let Flags { cube, mut mask } = Flags::parse_from(arguments.split(' '));
        mask.mask = mask.mask.map(|name| self.0.path().join(name));
        cube.read_masked(&self.path(arguments.split(' ').next().unwrap()), &mask, progress)
    }

    /// Asserts what is read, in row-major order, and gives the array.
    #[track_caller]
    fn reads_as(&self, arguments: &str, shape: &[usize], values: &[f64]) -> RawArray {
        let array = self.read(arguments).unwrap();
        // NaN equals nothing, so the comparison is of what is printed.
        assert_eq!((array.shape(), format!("{:?}", array.collect(|value| value))), (shape, format!("{values:?}")));
        array
    }

    /// Asserts that a file is bad input, for a reason with `phrase` in it.
    #[track_caller]
    fn refuses(&self, arguments: &str, phrase: &str) {
        let error = self.read(arguments).map(|array| array.shape().to_vec()).unwrap_err();
        assert!(error.exit_status() == 3 && error.to_string().contains(phrase), "{error}");
    }
}

#[derive(Default)]
struct Warnings(Mutex<String>);

impl Progress for Warnings {
    fn warn(&self, message: &str) {
        self.0.lock().unwrap().push_str(message);
    }
    fn note(&self, _: &str) {}
    fn begin(&self, _: &str, _: Option<u64>) {}
    fn advance(&self, _: u64, _: &str) {}
    fn end(&self) {}
}

/// 0, 1, …, `count` − 1.
fn counting(count: usize) -> Vec<f64> {
    (0..count).map(|value| value as f64).collect()
}
