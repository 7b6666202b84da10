//! Tags of text, which ought to be ASCII and often are not.

use std::io::{Read, Seek};

use tiff::decoder::Decoder;
use tiff::tags::{Tag, Type, ValueBuffer};
use tiff::{TiffError, TiffResult};

/// The most bytes in a tag of text.
const LONGEST: u64 = 64 << 20;

/// The bytes of `tag` before its first zero; none if the page lacks it.
pub(super) fn bytes(page: &mut Decoder<impl Read + Seek>, tag: Tag) -> TiffResult<Vec<u8>> {
    let (mut tags, mut buffer) = (page.image_ifd(), ValueBuffer::empty(Type::ASCII));
    if tags.find_entry(tag).is_some_and(|entry| entry.count() > LONGEST) {
        return Err(TiffError::LimitsExceeded);
    }
    tags.find_tag_buf(tag, &mut buffer)?;
    Ok(buffer.as_bytes().iter().copied().take_while(|&byte| byte != 0).collect())
}

pub(super) fn read(page: &mut Decoder<impl Read + Seek>, tag: Tag) -> TiffResult<String> {
    Ok(String::from_utf8_lossy(&bytes(page, tag)?).into_owned())
}

/// `text` with XML's references in place of the signs that ASCII lacks.
pub(super) fn to_ascii(text: &str) -> String {
    let spell = |sign: char| if sign.is_ascii() { sign.to_string() } else { format!("&#{};", u32::from(sign)) };
    text.chars().map(spell).collect()
}
