//! Tests of the report's text, and of how stack frames are parsed.

use super::stack::CallSite;
use super::*;

fn failure(message: &str) -> Record {
    Record { message: message.into(), ..Record::default() }
}

fn report(limit: usize, colour: bool, records: impl IntoIterator<Item = Record>) -> String {
    let mut accumulator = Accumulator::new(limit);
    records.into_iter().for_each(|record| accumulator.record(record));
    accumulator.report(colour)
}

#[test]
fn a_failure_has_its_number_groups_message_diff_and_call_site() {
    let record = Record {
        groups: vec!["order".into(), "address".into()],
        values: Some(("{\n  zip: 1\n}".into(), "{\n  zip: 2\n}".into())),
        frames: "    at f (/app/node_modules/chai/a.js:1:1)\n    at g (/app/a.js:7:3)".into(),
        ..failure("no zip\n")
    };
    let expected = "Total failures are: 1\n\n1) order › address\n   no zip\n\n   - expected + actual\n\n     \
        {\n   -   zip: 2\n   +   zip: 1\n     }\n   → /app/a.js:7:3";
    assert_eq!(report(9, false, [record]), expected);
}

#[test]
fn past_the_limit_failures_are_counted_but_a_hard_error_is_shown() {
    let hard = Record { name: "TypeError".into(), hard: true, ..failure("d") };
    let expected = "Total failures are: 4\n\n1) a\n\n4) TypeError: d\n\n\
        … and 2 more, not shown. Raise reportLimit to see them.";
    assert_eq!(report(1, false, [failure("a"), failure("b"), failure("c"), hard]), expected);
}

#[test]
fn users_text_cannot_control_the_terminal() {
    let record = || Record { groups: vec!["a\nb".into()], ..failure("\x1b[31mred\x1b[2J\r\x07") };
    assert!(report(9, false, [record()]).ends_with("1) a\\nb\n   red\\u{1b}[2J\\r\\u{7}"));
    assert!(report(9, true, [record()]).ends_with("\x1b[31mred\\u{1b}[2J\\r\\u{7}"));
}

#[test]
fn stack_frames_of_every_form_are_read() {
    let call_site = |frames| CallSite::in_user_code(frames).map(|it| it.to_string());
    assert_eq!(call_site("at async /a b/c.js:1:2").unwrap(), "/a b/c.js:1:2");
    assert_eq!(call_site("at f (C:\\Code (old)\\c.js:1:2)").unwrap(), "C:\\Code (old)\\c.js:1:2");
    assert_eq!(call_site("at new X (file:///c.mjs:3:4)").unwrap(), "file:///c.mjs:3:4");
    assert_eq!(call_site("at /node_modules/x.js:1:1").unwrap(), "/node_modules/x.js:1:1");
    assert_eq!(call_site("at f (node:assert:1:1)\nat Array.map (<anonymous>)\ntext"), None);
}
