//! A text file of a synthetic source.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use tcsi_artifact::Job;
use tcsi_messages::{AtPath, Result};

pub(super) fn write_file(
    job: &Job<'_>,
    name: &str,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = job.draft.file(name)?;
    let mut file = BufWriter::new(File::create(&path).writing(&path)?);
    write(&mut file).and_then(|()| file.flush()).writing(&path)
}
