//! A TIFF file that can be made to say that a page is plain grey. The decoder then gives every
//! sample as it is stored, where it would drop the bands after an RGB page's third, invert a page
//! that is grey from white, and refuse a palette or a mask.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use tiff::tags::{ByteOrder, Tag};

pub(super) struct AsGrey {
    file: BufReader<File>,
    big: bool,
    position: u64,
    /// Where the page's photometric interpretation lies, and the bytes to give in its place.
    patch: Option<(u64, [u8; 2])>,
}

impl AsGrey {
    pub(super) fn new(mut file: BufReader<File>) -> io::Result<Self> {
        let mut signature = [0; 4];
        file.read_exact(&mut signature)?;
        file.rewind()?;
        Ok(Self { file, big: signature.contains(&b'+'), position: 0, patch: None })
    }

    /// Patches the directory at `offset`, which the decoder has found to hold the tag.
    pub(super) fn disguise(&mut self, offset: u64, order: ByteOrder) -> io::Result<()> {
        let encode = if order == ByteOrder::BigEndian { u16::to_be_bytes } else { u16::to_le_bytes };
        // A count of entries, then entries of a tag, a type, a count and a value.
        let (count_width, entry_width, value_start) = if self.big { (8, 20, 12) } else { (2, 12, 8) };
        let mut entry = self.seek(SeekFrom::Start(offset + count_width))?;
        loop {
            let mut bytes = [0; 20];
            self.read_exact(&mut bytes[..entry_width])?;
            if bytes[..2] == encode(Tag::PhotometricInterpretation.to_u16()) {
                self.patch = Some((entry + value_start, encode(1)));
                return Ok(());
            }
            entry += entry_width as u64;
        }
    }
}

impl Read for AsGrey {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        for (place, byte) in self.patch.into_iter().flat_map(|(start, bytes)| (start..).zip(bytes)) {
            if (self.position..self.position + count as u64).contains(&place) {
                buffer[(place - self.position) as usize] = byte;
            }
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for AsGrey {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(target)?;
        Ok(self.position)
    }
}
