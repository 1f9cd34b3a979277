//! Rewrites `expect(...)` to `expect.soft(...)`. docs/soft-by-default.md has the rules.
//!
//! The Babel plugin follows the same rules on Babel's own tree, because Babel reads dialects that
//! oxc does not. One table of cases holds the two together.

mod bindings;
mod calls;
mod names;
mod splice;

use oxc::allocator::Allocator;
use oxc::parser::{ParseOptions, Parser};
use oxc::semantic::SemanticBuilder;
use oxc::span::SourceType;

pub use splice::Rewritten;

pub struct Options {
    /// The modules whose `expect` is rewritten.
    pub libraries: Vec<String>,
    /// The calls whose callbacks rely on `expect` throwing.
    pub hard_inside: Vec<String>,
}

/// Nothing if there is nothing to rewrite, or the source does not parse.
pub fn transform(source: &str, path: &str, options: &Options) -> Option<Rewritten> {
    if !source.contains("expect") {
        return None;
    }
    let language = SourceType::from_path(path).ok()?;
    let language = if language.is_javascript() { language.with_jsx(true) } else { language };
    let allocator = Allocator::default();
    let parse_options = ParseOptions { allow_return_outside_function: true, ..Default::default() };
    let parsed = Parser::new(&allocator, source, language).with_options(parse_options).parse();
    if parsed.panicked || !parsed.diagnostics.is_empty() {
        return None;
    }
    let semantic = SemanticBuilder::new().build(&parsed.program).semantic;
    let bindings = bindings::find(&parsed.program, semantic.scoping(), options);
    let offsets = calls::find(&parsed.program, &bindings, options);
    (!offsets.is_empty()).then(|| splice::insert(source, &offsets, ".soft"))
}
