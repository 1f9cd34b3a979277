//! Writes the text that is inserted around each check. `lib/transform/babel.ts` builds the same code
//! as a syntax tree.

use std::cmp::Reverse;

use oxc::span::Span;

use super::wrap_target::{WrapForm, WrapTarget};

/// Returns each text with its offset in the source, in the order in which they must be inserted.
/// `handler` is `Options::handler`.
pub fn insertions(
    targets: &[WrapTarget],
    handler: &str,
    is_typescript: bool,
) -> Vec<(u32, String)> {
    // ts-jest checks the types of the inserted code too. So in TypeScript, `globalThis` is cast,
    // `softResume` is generic, and the `catch` around a `return` also returns, with a type that
    // fits any function.
    let (handler, parameters, dummy_return) = if is_typescript {
        let handler = handler.replace("globalThis", "(globalThis as any)");
        (handler, "<T,>(value:T)", "return void 0 as never")
    } else {
        (handler.to_owned(), "(value)", "")
    };
    // `softAwaits` counts the guarded `await` expressions that have begun and have given no value.
    // A counter adds no promise, so the test's code runs in the same order as without it.
    let counter = format!("let softAwaits=0;const softResume={parameters}=>(softAwaits--,value);");

    let mut pairs: Vec<(Span, String, String)> = Vec::new();
    for WrapTarget { span, form, guarded_awaits, is_awaited } in targets {
        let is_guarded = !guarded_awaits.is_empty();
        let (counter, guard) = if is_guarded { (&*counter, "softAwaits||") } else { ("", "") };
        let is_body = *form == WrapForm::ArrowBody;
        let (open, close) = if is_guarded || is_body { ("{", "}") } else { ("", "") };
        let keyword = if is_body { "return " } else { "" };
        let rest = if *form == WrapForm::Statement { "" } else { dummy_return };
        let wait = if *is_awaited { "await " } else { "" };
        pairs.push((
            *span,
            format!("{open}{counter}try{{{keyword}"),
            format!(
                "}}catch(softError){{if({guard}!{wait}{handler})throw softError;{rest}}}{close}"
            ),
        ));
        for &span in guarded_awaits {
            pairs.push((span, "softResume((softAwaits++,".into(), "))".into()));
        }
    }

    // At one offset, ends come before starts, an inner end before an outer one, and an outer start
    // before an inner one.
    let mut texts = Vec::new();
    for (span, start, end) in pairs {
        texts.push(((span.end, false, Reverse(span.start)), end));
        texts.push(((span.start, true, Reverse(span.end)), start));
    }
    texts.sort_unstable_by_key(|&(order, _)| order);
    texts.into_iter().map(|((offset, ..), text)| (offset, text)).collect()
}
