//! Leads another tool's source map of our output back to the source.

/// Each line's segments, with absolute values. Nothing if the text is not a map's `mappings`.
fn decode(mappings: &str) -> Option<Vec<Vec<Vec<i64>>>> {
    let mut last = [0; 5];
    let mut lines = Vec::new();
    for line in mappings.split(';') {
        last[0] = 0;
        let mut segments = Vec::new();
        for text in line.split(',').filter(|it| !it.is_empty()) {
            let mut bytes = text.bytes().peekable();
            let mut segment = Vec::new();
            while bytes.peek().is_some() {
                let field = last.get_mut(segment.len())?;
                *field += vlq::decode(&mut bytes).ok()?;
                segment.push(*field);
            }
            segments.push(segment);
        }
        lines.push(segments);
    }
    Some(lines)
}

/// `outer` has one source, which is what `splice::insert` wrote with the map `ours`. That moves no
/// line, so only columns change.
pub fn compose(outer: &str, ours: &str) -> Option<String> {
    let ours = decode(ours)?;
    let original_column = |line: i64, column: i64| {
        let segments = ours.get(usize::try_from(line).ok()?)?;
        let before = segments.partition_point(|it| it[0] <= column);
        // Text that was put before a line's first word counts as that word.
        let found = segments.get(before.saturating_sub(1))?;
        let shifted = *found.get(3)? + (column - found[0]).max(0);
        Some(segments.get(before.max(1)).map_or(shifted, |next| shifted.min(next[3])))
    };
    let mut text = Vec::new();
    let mut last = [0; 5];
    for (number, line) in decode(outer)?.into_iter().enumerate() {
        text.extend((number > 0).then_some(b';'));
        last[0] = 0;
        for (index, mut segment) in line.into_iter().enumerate() {
            text.extend((index > 0).then_some(b','));
            if let [_, _, line, column, ..] = &mut segment[..] {
                *column = original_column(*line, *column).unwrap_or(*column);
            }
            for (field, last) in segment.into_iter().zip(&mut last) {
                vlq::encode(field - std::mem::replace(last, field), &mut text).ok()?;
            }
        }
    }
    String::from_utf8(text).ok()
}
