//! Which of the files in a folder describe which, so that writing one never changes how another is read.

use std::fs;
use std::path::{Path, PathBuf};

use super::detect::describes;
use super::envi;
use super::sidecars::WORLD;
use super::signature::Signature;
use crate::whole::folder_of;

/// What GDAL adds to a file's whole name: a mask, notes and overviews.
pub(super) const ADDED: [&str; 5] = ["msk", "MSK", "aux.xml", "ovr", "OVR"];

/// A file other than `own` that a sidecar called `sidecar` describes, or would once it is written.
pub fn described_by(sidecar: &Path, own: &Path) -> Option<PathBuf> {
    let has_extension = |known: &str| sidecar.extension().is_some_and(|found| found.eq_ignore_ascii_case(known));
    let is_header = has_extension("hdr");
    if !is_header && !WORLD.into_iter().any(has_extension) {
        let name = sidecar.file_name()?.to_str()?;
        let file = sidecar.with_file_name(ADDED.iter().find_map(|end| name.strip_suffix(end)?.strip_suffix('.'))?);
        return (file != own && file.is_file()).then_some(file);
    }
    let is_described = |file: &Path| match Signature::of(file) {
        Ok(Some(Signature::Tiff)) if !is_header => true,
        Ok(Some(Signature::Png | Signature::Jpeg)) if !is_header => has_extension("wld"),
        Ok(signature) if is_header && signature != Some(Signature::EnviHeader) => {
            // ENVI keeps headers for files of other formats too.
            let is_not_ours = sidecar.exists() && !own.exists();
            let is_envi = envi::header_beside(file).is_some_and(|header| describes(&header, file));
            is_not_ours || is_envi || envi::has_data_name(file)
        }
        _ => false,
    };
    let files = fs::read_dir(folder_of(sidecar)).ok()?.flatten().map(|entry| sidecar.with_file_name(entry.file_name()));
    let named_alike = files.filter(|file| [file.file_name(), file.file_stem()].contains(&sidecar.file_stem()));
    named_alike.filter(|file| file != own && file != sidecar && file.is_file() && is_described(file)).min()
}

/// Whether the file at `path` holds something, and that is no ENVI header.
pub fn is_foreign_header(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.len() > 0) && !matches!(Signature::of(path), Ok(Some(Signature::EnviHeader)))
}

/// Whether a file of this name would be a band of the folder that it lies in.
pub fn has_band_name(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    super::folder::FORMATS.iter().any(|format| format.1.contains(&extension.as_str()))
}
