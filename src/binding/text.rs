//! Text functions for which JavaScript is too slow, or lacks the Unicode tables.

use napi_derive::napi;

use super::Out;

/// For the codec's writer: converts the `size` bytes of UTF-16 at offset `at` to half as many bytes
/// of Latin-1, in place. Returns false, and changes nothing, if a character is beyond Latin-1.
#[napi(catch_unwind, ts_args_type = "bytes: Uint8Array, at: number, size: number")]
pub fn narrow_to_latin1(bytes: Out<u8>, at: u32, size: u32) -> bool {
    // Work in blocks of this many characters, so that the compiler can use vector instructions.
    const BLOCK: usize = 256;
    let text = &mut bytes[at as usize..][..size as usize];
    let is_narrow = |block: &[u8]| {
        block.as_chunks().0.iter().fold(0, |all, &unit| all | u16::from_le_bytes(unit)) <= 0xff
    };
    if !text.chunks(2 * BLOCK).all(is_narrow) {
        return false;
    }
    let mut block = [0; BLOCK];
    for start in (0..text.len() / 2).step_by(BLOCK) {
        let count = BLOCK.min(text.len() / 2 - start);
        for (byte, &unit) in block.iter_mut().zip(text[2 * start..][..2 * count].as_chunks().0) {
            *byte = u16::from_le_bytes(unit) as u8;
        }
        text[start..][..count].copy_from_slice(&block[..count]);
    }
    true
}

/// Returns how many columns the text takes in a terminal.
#[napi(catch_unwind)]
pub fn text_width(text: String) -> u32 {
    unicode_width::UnicodeWidthStr::width(text.as_str()) as u32
}
