//! Tests of `Stream` and `StderrTail`, with simulated time.

use proptest::prelude::*;

use super::{StderrTail, Stream, UNREAD_BYTES};

fn read(stream: &mut Stream, now: u64) -> String {
    String::from_utf8(std::iter::from_fn(|| stream.take(now)).flatten().collect()).unwrap()
}

fn with_reader() -> Stream {
    let mut stream = Stream::default();
    stream.set_reader(true);
    stream
}

/// Returns `count` distinct lines of 1,000 bytes each.
fn numbered_lines(count: usize) -> String {
    (0..count).map(|i| format!("{i:>999}\n")).collect()
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn lines_stay_whole_and_in_order_however_writers_take_turns(
        turns in prop::collection::vec((0..3usize, 1..20usize, any::<bool>()), 0..80),
    ) {
        let texts = ["a", "b", "c"].map(|it| String::from_iter((0..40).map(|i| format!("{it}{i}\n"))));
        let mut unwritten = texts.each_ref().map(|text| text.as_bytes());
        let (mut stream, mut output) = (with_reader(), String::new());
        // After the random turns, each writer gets one that is long enough for all it has left.
        for (writer, len, reads) in turns.into_iter().chain((0..3).map(|it| (it, 999, true))) {
            let (piece, rest) = unwritten[writer].split_at(len.min(unwritten[writer].len()));
            stream.write(writer as u32, piece, 0);
            unwritten[writer] = rest;
            if reads {
                output += &read(&mut stream, 0);
            }
        }
        for text in texts {
            let own = output.split_inclusive('\n').filter(|line| line.starts_with(&text[..1]));
            prop_assert_eq!(&String::from_iter(own), &text);
        }
    }
}

#[test]
fn a_partial_line_is_released_after_its_hold_time_or_when_its_writer_finishes() {
    let mut stream = with_reader();
    assert_eq!(read(&mut stream, 0), "");
    assert!(stream.write(1, b"one", 1000));
    assert!(!stream.write(2, b"two", 2000));
    assert_eq!((read(&mut stream, 50_999).as_str(), stream.next_release()), ("", Some(51_000)));
    assert_eq!(read(&mut stream, 51_000), "one");
    stream.finish(2);
    assert_eq!((read(&mut stream, 51_000).as_str(), stream.next_release()), ("two", None));
}

#[test]
fn writers_wait_for_a_reader_that_is_behind_until_it_has_taken_nothing_for_a_second() {
    let mut stream = with_reader();
    stream.write(1, numbered_lines(8000).as_bytes(), 0);
    assert!(!stream.has_room(0) && !stream.has_room(999_999));
    stream.take(999_999);
    assert!(!stream.has_room(1_000_000) && stream.has_room(2_000_000));
    stream.take(2_000_000);
    assert!(!stream.has_room(2_000_000));
    stream.mark_reader_stalled();
    assert!(stream.has_room(2_000_000));
}

#[test]
fn spooled_output_is_read_in_order() {
    let (mut stream, text) = (with_reader(), numbered_lines(30_000));
    let mut output = Vec::new();
    for (i, piece) in text.as_bytes().chunks(7001).enumerate() {
        stream.write(1, piece, 0);
        output.extend((i % 40 == 0).then(|| stream.take(0)).flatten().unwrap_or_default());
    }
    assert!(stream.len() > 16 << 20);
    assert!(String::from_utf8(output).unwrap() + &read(&mut stream, 0) == text);
}

#[test]
fn with_no_reader_the_end_of_one_huge_write_is_kept_and_the_rest_is_counted() {
    let (mut stream, text) = (Stream::default(), numbered_lines(20_000));
    stream.write(1, text.as_bytes(), 0);
    let output = read(&mut stream, 0);
    let (notice, kept) = output.split_once('\n').unwrap();
    let dropped = text.len() - kept.len();
    assert_eq!(notice, format!("[{dropped} bytes of unread worker output were dropped]"));
    assert!(text.ends_with(kept) && dropped % 1000 == 0);
    assert!((UNREAD_BYTES / 2..=UNREAD_BYTES).contains(&kept.len()));
}

#[test]
fn once_the_reader_has_gone_only_the_end_of_its_spooled_output_is_kept() {
    let (mut stream, text) = (with_reader(), numbered_lines(30_000));
    text.as_bytes().chunks(7001).for_each(|piece| _ = stream.write(1, piece, 0));
    stream.trim();
    assert_eq!(stream.len(), text.len());
    stream.set_reader(false);
    stream.trim();
    let output = read(&mut stream, 0);
    let (notice, kept) = output.split_once('\n').unwrap();
    assert!(notice.starts_with(&format!("[{} bytes", text.len() - kept.len())));
    assert!(text.ends_with(kept) && (UNREAD_BYTES / 2..=UNREAD_BYTES).contains(&kept.len()));
}

#[test]
fn a_tail_is_the_last_eight_kibibytes() {
    let (mut tail, text) = (StderrTail::default(), numbered_lines(50));
    text.as_bytes().chunks(3000).for_each(|piece| tail.add(piece));
    assert_eq!(tail.text(), text[text.len() - 8192..]);
}
