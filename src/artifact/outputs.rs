//! The rule for all that a command writes, sidecars included: it changes neither a source, nor a file of an artifact,
//! nor how another file is read, and it is not itself read with what an earlier file left behind.
//!
//! A command claims each file before it starts work. An artifact's folder is held to the same [`Sources`] by
//! `Draft::check_target`. Paths are compared once their links are followed.

use std::path::{Path, PathBuf};

use super::sources::Sources;
use super::{Artifact, Inputs};
use tcsi_formats::cube::{Destination, described_by, is_foreign_header};
use tcsi_formats::rows::OutputOptions;
use tcsi_formats::whole::{WholeFile, resolved};
use tcsi_messages::{Error, Result};

#[derive(Debug, Default)]
pub struct Outputs {
    sources: Sources,
    /// The files and folders that this command writes.
    claimed: Vec<PathBuf>,
}

impl Outputs {
    /// Those of a command that reads `inputs`.
    pub fn sparing(inputs: &Inputs) -> Self {
        Self { sources: Sources::of(inputs.all()), claimed: Vec::new() }
    }

    /// Spares further files or folders that the command reads.
    pub fn reading(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        paths.into_iter().for_each(|path| self.sources.add(path.as_ref()));
        self
    }

    /// Keeps files out of a folder that the command will replace.
    pub fn claim_folder(&mut self, folder: &Path) {
        self.claimed.push(resolved(folder));
    }

    pub fn claim_rows(&mut self, options: &OutputOptions) -> Result<()> {
        options.path().map_or(Ok(()), |path| self.claim_file(path))
    }

    /// Claims a file that has no sidecar.
    pub fn claim_file(&mut self, path: &Path) -> Result<()> {
        if path.is_dir() {
            return Err(Error::usage(format!("{} is a folder; name a file", path.display())));
        }
        // A device or a pipe replaces nothing.
        if path.exists() && !path.is_file() {
            return Ok(());
        }
        if let Some(harm) = self.harm(path, path) {
            return Err(refusal(path, &format!("it {harm}")));
        }
        self.claimed.push(resolved(path));
        // Better to learn now than after the work that the folder cannot be written.
        WholeFile::begin(path).map(drop)
    }

    /// Claims an array's file, its header, and the stale sidecars that writing it removes.
    pub fn claim_cube(&mut self, destination: &Destination) -> Result<()> {
        let (data, header) = (destination.path(), destination.header());
        for sidecar in header.iter().chain(&destination.stale_sidecars()) {
            let is_foreign = Some(sidecar) == header.as_ref() && is_foreign_header(sidecar);
            let foreign = is_foreign.then(|| "would replace a file that is no ENVI header".to_owned());
            if let Some(harm) = self.harm(sidecar, data).or(foreign) {
                return Err(refusal(data, &format!("its sidecar {} {harm}", sidecar.display())));
            }
        }
        self.claim_file(data)?;
        self.claimed.extend(header.as_deref().map(resolved));
        Ok(())
    }

    /// What is wrong with writing or removing the file at `path`, which is or describes `data`.
    fn harm(&self, path: &Path, data: &Path) -> Option<String> {
        let file = resolved(path);
        let is_listed = |folder: &Path| {
            let name = file.strip_prefix(folder).unwrap_or(&file);
            Artifact::written_files(folder).iter().any(|written| Path::new(written) == name)
        };
        Some(if self.sources.holds(&file) {
            "would replace an input, or a file that one was made from".to_owned()
        } else if self.sources.would_read(&file) {
            "would become a band of the folder that was read".to_owned()
        } else if let Some(folder) = file.ancestors().skip(1).find(|folder| is_listed(folder)) {
            format!("would replace a file of the artifact {}", folder.display())
        } else if self.claimed.iter().any(|claimed| file.starts_with(claimed)) {
            "would replace, or lie in, another output of this command".to_owned()
        } else {
            format!("would change how {} is read", described_by(path, data)?.display())
        })
    }
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::usage(format!("{} is not written: {cause}; name another file", path.display()))
}
