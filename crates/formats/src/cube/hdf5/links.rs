//! An HDF5 file that is read without its soft links. In a group of the older kind the library takes
//! each for an object, and fails. A soft link only gives another name to what is listed anyway.

use hdf5_pure::{FormatError, Source};

/// A node of a symbol table has a signature, a version and a count, and then its entries.
const NODE_HEADER: usize = 8;
/// An entry has the place of its name, its object's address, its kind, and room for a cache.
const ENTRY: usize = 40;
const KIND: std::ops::Range<usize> = 16..20;
const SOFT_LINK: [u8; 4] = 2u32.to_le_bytes();

pub(super) struct WithoutSoftLinks<S>(pub(super) S);

impl<S: Source> Source for WithoutSoftLinks<S> {
    fn len(&self) -> u64 {
        self.0.len()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), FormatError> {
        self.0.read_at(offset, buffer)
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        let mut bytes = self.0.read_metadata_at(offset, length)?;
        let is_whole_node = matches!(bytes[..], [b'S', b'N', b'O', b'D', 1, _, low, high, ..]
            if length == NODE_HEADER + ENTRY * usize::from(u16::from_le_bytes([low, high])));
        if is_whole_node {
            let entries = bytes[NODE_HEADER..].as_chunks::<ENTRY>().0;
            let kept: Vec<_> = entries.iter().filter(|entry| entry[KIND] != SOFT_LINK).copied().collect();
            bytes[NODE_HEADER - 2..NODE_HEADER].copy_from_slice(&(kept.len() as u16).to_le_bytes());
            bytes[NODE_HEADER..][..kept.len() * ENTRY].copy_from_slice(kept.as_flattened());
        }
        Ok(bytes)
    }
}
