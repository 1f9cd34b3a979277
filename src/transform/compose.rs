//! Composes two source maps, for the Jest transformer. Another transformer runs on the rewritten
//! code, so its map points into that code, and must be made to point into the original source.

/// Decodes a source map's `mappings` into a list of entries for each generated line. An entry has
/// up to five absolute values: generated column, source index, source line, source column and name
/// index. Returns `None` if the text is malformed.
fn decode(mappings: &str) -> Option<Vec<Vec<Vec<i64>>>> {
    // Each value is stored as its difference from the last. Only the generated column, at index 0,
    // starts again on each line.
    let mut last = [0; 5];
    let mut lines = Vec::new();
    for line in mappings.split(';') {
        last[0] = 0;
        let mut entries = Vec::new();
        for text in line.split(',').filter(|it| !it.is_empty()) {
            let mut bytes = text.bytes().peekable();
            let mut entry = Vec::new();
            while bytes.peek().is_some() {
                let field = last.get_mut(entry.len())?;
                *field += vlq::decode(&mut bytes).ok()?;
                entry.push(*field);
            }
            entries.push(entry);
        }
        lines.push(entries);
    }
    Some(lines)
}

/// Returns the mappings `outer`, changed to point into the original source. `outer` must have one
/// source: the code that `splice::insert` returned along with the mappings `ours`. That function
/// adds no lines, so only columns change. Returns `None` if either text is malformed.
pub fn compose(outer: &str, ours: &str) -> Option<String> {
    let ours = decode(ours)?;
    // Maps a position in the rewritten code to its column in the original source. In an entry,
    // index 0 is the column in the rewritten code, and index 3 is the one in the source.
    let original_column = |line: i64, column: i64| {
        let entries = ours.get(usize::try_from(line).ok()?)?;
        let before = entries.partition_point(|it| it[0] <= column);
        // Text that was inserted before a line's first word maps to that word.
        let found = entries.get(before.saturating_sub(1))?;
        let shifted = *found.get(3)? + (column - found[0]).max(0);
        // A column within inserted text must not map past the next word of the source.
        Some(entries.get(before.max(1)).map_or(shifted, |next| shifted.min(next[3])))
    };
    // Encode `outer` again, as differences, with each source column corrected.
    let mut text = Vec::new();
    let mut last = [0; 5];
    for (number, line) in decode(outer)?.into_iter().enumerate() {
        text.extend((number > 0).then_some(b';'));
        last[0] = 0;
        for (index, mut entry) in line.into_iter().enumerate() {
            text.extend((index > 0).then_some(b','));
            if let [_, _, line, column, ..] = &mut entry[..] {
                *column = original_column(*line, *column).unwrap_or(*column);
            }
            for (field, last) in entry.into_iter().zip(&mut last) {
                vlq::encode(field - std::mem::replace(last, field), &mut text).ok()?;
            }
        }
    }
    String::from_utf8(text).ok()
}
