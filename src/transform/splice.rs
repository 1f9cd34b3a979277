//! Inserts text into the source, and builds the source map from the result back to the source.

pub struct Rewritten {
    pub code: String,
    /// The `mappings` of a version 3 source map with one source.
    pub mappings: String,
}

/// Inserts each text at its byte offset. The offsets must ascend, and each text must be ASCII with
/// no line break. Every word and punctuation mark gets a mapping, so that any position that a tool
/// may report maps exactly. Columns count UTF-16 code units, as source maps require.
pub fn insert(source: &str, insertions: &[(u32, String)]) -> Rewritten {
    let mut code = String::with_capacity(source.len() * 2);
    let mut copied = 0;
    let mut mappings = Vec::with_capacity(source.len() * 2);
    let mut insertions = insertions.iter().peekable();
    // Both are `[generated column, source line, source column]`.
    let (mut position, mut last_mapped) = ([0i64; 3], [0i64; 3]);
    let mut in_word = false;
    for (at, char) in source.char_indices() {
        while let Some((_, text)) = insertions.next_if(|it| it.0 as usize == at) {
            code.extend([&source[copied..at], text.as_str()]);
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
            // A mapping holds differences from the previous one. The 0 is the source file's index.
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
    code.extend(insertions.map(|it| it.1.as_str()));
    Rewritten { code, mappings: String::from_utf8(mappings).expect("base 64 is ASCII") }
}
