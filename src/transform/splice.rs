//! Inserts text, and maps the result back to the source.

pub struct Rewritten {
    pub code: String,
    /// The `mappings` of a version 3 source map with one source.
    pub mappings: String,
}

/// The offsets ascend, and each text is ASCII with no line break. Each word and each sign gets a mapping,
/// so that any position that a tool may report is exact. Columns count UTF-16 units.
pub fn insert(source: &str, insertions: &[(u32, &str)]) -> Rewritten {
    let mut code = String::with_capacity(source.len() * 2);
    let mut copied = 0;
    let mut mappings = Vec::with_capacity(source.len() * 2);
    let mut insertions = insertions.iter().peekable();
    // Each is a generated column, a source line and a source column.
    let (mut position, mut last_mapped) = ([0i64; 3], [0i64; 3]);
    let mut in_word = false;
    for (at, char) in source.char_indices() {
        while let Some(&(_, text)) = insertions.next_if(|it| it.0 as usize == at) {
            code.extend([&source[copied..at], text]);
            copied = at;
            position[0] += text.len() as i64;
        }
        if char == '\n' {
            mappings.push(b';');
            position = [0, position[1] + 1, 0];
            (last_mapped[0], in_word) = (0, false);
            continue;
        }
        let is_word = char.is_alphanumeric() || matches!(char, '_' | '$');
        if !(char.is_whitespace() || is_word && in_word) {
            mappings.extend(mappings.last().filter(|&&byte| byte != b';').map(|_| b','));
            for delta in [
                position[0] - last_mapped[0],
                0,
                position[1] - last_mapped[1],
                position[2] - last_mapped[2],
            ] {
                vlq::encode(delta, &mut mappings).expect("a Vec takes any bytes");
            }
            last_mapped = position;
        }
        in_word = is_word;
        position[0] += char.len_utf16() as i64;
        position[2] += char.len_utf16() as i64;
    }
    code.push_str(&source[copied..]);
    code.extend(insertions.map(|it| it.1));
    Rewritten { code, mappings: String::from_utf8(mappings).expect("base 64 is ASCII") }
}
