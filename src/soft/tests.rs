//! Tests of the report's text, and of how stack frames are parsed.

use super::stack::CallSite;
use super::*;

fn at_line(line: u32) -> Source {
    Source { frames: format!("    at /a.js:{line}:1"), ..Source::default() }
}

/// Each failure is given as the line of its check and its message.
fn accumulate<'a>(limit: usize, failures: impl IntoIterator<Item = (u32, &'a str)>) -> Accumulator {
    let mut accumulator = Accumulator::new(limit);
    for (line, message) in failures {
        accumulator.record(&at_line(line), message.into(), Vec::new());
    }
    accumulator
}

fn places(stack_frames: &[&str]) -> Vec<String> {
    CallSite::of_check(&stack_frames.join("\n")).iter().map(CallSite::to_string).collect()
}

#[test]
fn a_failure_has_its_number_groups_message_diff_call_site_and_cause() {
    let frames = "    at f (/app/node_modules/chai/a.js:1:1)\n    at g (/app/a.js:7:3)".into();
    let mut accumulator = Accumulator::new(9);
    let groups = vec!["order".into(), "address".into()];
    assert!(accumulator.record(&Source { frames, ..Source::default() }, "no zip\n".into(), groups));
    let cause = NestedError { depth: 0, text: "Caused by: x".into(), frames: at_line(2).frames };
    let values = Some(("{\n  zip: 1\n}".into(), "{\n  zip: 2\n}".into()));
    accumulator.add_details(Details { values, nested: vec![cause] });
    let expected = "Total failures are: 1\n\n1) order › address\n   no zip\n\n   - expected + actual\n\n     \
        {\n   -   zip: 2\n   +   zip: 1\n     }\n   → /app/a.js:7:3\n   Caused by: x\n     → /a.js:2:1";
    assert_eq!(accumulator.report(false), expected);
}

#[test]
fn past_the_limit_each_kind_is_named_and_a_hard_error_is_shown() {
    let mut accumulator = accumulate(1, [(1, "a"), (1, "a"), (2, "b\nmore")]);
    let hard = Source { name: "TypeError".into(), hard: true, ..Source::default() };
    assert!(accumulator.record(&hard, "c".into(), Vec::new()));
    let expected = "Total failures are: 4\n\nKind 1 of 3: 2 failures\n\n1) a\n   → /a.js:1:1\n\n\
        Kind 2 of 3: 1 failure, first: b → /a.js:2:1\n\nKind 3 of 3: 1 failure\n\n4) TypeError: c\n\n\
        … and 2 more, not shown. Raise reportLimit to see them.";
    assert_eq!(accumulator.report(false), expected);
}

#[test]
fn no_kind_is_left_out_for_a_repeat() {
    let failures = || [(1, "a"); 10].into_iter().chain([(2, "b"), (2, "b"), (3, "c")]);
    assert_eq!(accumulate(3, failures()).shown(), [0, 10, 12]);
    assert_eq!(accumulate(4, failures()).shown(), [0, 1, 10, 12]);
    assert_eq!(accumulate(12, failures()).shown(), [0, 1, 2, 10, 11, 12]);
    assert_eq!(accumulate(13, failures()).shown().len(), 13);
}

#[test]
fn a_kind_shows_each_of_a_few_wordings() {
    let keys = ["1: no 'a'", "-2.5: no 'a'", "3: no 'a'", "4: no 'a'", "5: no 'b'", "6: no 'b'"];
    assert_eq!(accumulate(5, keys.map(|it| (1, it))).shown(), [0, 1, 2, 4]);
    let values = Vec::from_iter(('a'..='k').map(|it| format!("'{it}' is short")));
    let messages = values.iter().map(String::as_str).chain(["'l' is long"]);
    assert_eq!(accumulate(10, messages.map(|it| (1, it))).shown(), [0, 1, 2, 11]);
    let names = "a b c d e f g h i j k".split(' ');
    assert_eq!(accumulate(10, names.map(|it| (1, it))).shown(), [0, 1, 2]);
}

#[test]
fn users_text_cannot_control_the_terminal() {
    let mut accumulator = Accumulator::new(9);
    accumulator.record(&Source::default(), "\x1b[31mred\x1b[2J\r\x07".into(), vec!["a\nb".into()]);
    assert!(accumulator.report(false).ends_with("1) a\\nb\n   red\\u{1b}[2J\\r\\u{7}"));
    assert!(accumulator.report(true).ends_with("\x1b[31mred\\u{1b}[2J\\r\\u{7}"));
    assert!(accumulator.summary().ends_with("a\\nb: red\\u{1b}[2J\\r\\u{7}"));
}

#[test]
fn stack_frames_of_every_form_are_read() {
    assert_eq!(places(&["at async /a b/c.js:1:2"]), ["/a b/c.js:1:2"]);
    assert_eq!(places(&["at f (C:\\Code (old)\\c.js:1:2)"]), ["C:\\Code (old)\\c.js:1:2"]);
    assert_eq!(places(&["at new X (http://a/c.mjs:3:4)"]), ["http://a/c.mjs:3:4"]);
    assert_eq!(places(&["at /node_modules/x.js:1:1"]), ["/node_modules/x.js:1:1"]);
    assert!(places(&["at f (node:assert:1:1)", "at Array.map (<anonymous>)", "text"]).is_empty());
}

#[test]
fn callers_of_a_helper_are_shown_but_not_those_of_a_callback_or_a_recursion() {
    let test = "at Context.<anonymous> (/a.js:20:3)";
    assert_eq!(places(&["at /a.js:21:5", test]), ["/a.js:21:5"]);
    assert_eq!(places(&["at check (/a.js:30:5)", test]), ["/a.js:30:5", "/a.js:20:3"]);
    assert_eq!(places(&["at /b.js:3:5", "at f (/b.js:2:1)", test]), ["/b.js:3:5", "/a.js:20:3"]);
    let recursion = ["at walk (/a.js:2:1)", "at walk (/a.js:3:1)", "at walk (/a.js:4:1)", test];
    assert_eq!(places(&recursion), ["/a.js:2:1", "/a.js:20:3"]);
}
