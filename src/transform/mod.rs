//! Makes the plain `expect` checks of a test file soft, for the Vite plugin and the Jest
//! transformer. It puts a `try` around each check whose error only the runner could catch. The
//! `catch` passes the error to the running test's scope. docs/soft-by-default.md has the rules.
//!
//! The Babel plugin, in `lib/transform/babel*.ts`, applies the same rules to Babel's syntax tree,
//! because Babel parses dialects that oxc does not. Matching types and functions have the same
//! names in both, and `__test__/transform/cases.js` tests both.

mod bindings;
mod compose;
mod error_flow;
mod hard_comments;
mod insertions;
mod splice;
mod syntax;
mod wrap_target;

use oxc::allocator::Allocator;
use oxc::parser::{ParseOptions, Parser};
use oxc::semantic::SemanticBuilder;
use oxc::span::SourceType;

pub use compose::compose;
use error_flow::{Destination, ErrorFlow};
pub use splice::Rewritten;

/// The rules for one file. JavaScript knows them as `SoftenRules`.
pub struct Options {
    /// The modules whose `expect` is rewritten.
    pub libraries: Vec<String>,
    /// Names of functions in whose callbacks checks stay hard. This overrides every other rule.
    pub hard_inside: Vec<String>,
    /// Names of the user's own functions that rethrow their callbacks' errors, or define a test.
    pub soft_inside: Vec<String>,
    /// Whether the file has Storybook stories, whose `play` functions count as tests.
    pub is_story: bool,
    /// The expression with which an inserted `catch` offers `softError` to a function on
    /// `globalThis` (see `handler` in lib/transform/options.ts).
    pub handler: String,
}

/// Returns `None` if there is no check to make soft, if the extension of `path` is not one of
/// JavaScript or TypeScript, or if the source does not parse.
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
    let semantic = SemanticBuilder::new().with_build_nodes(true).build(&parsed.program).semantic;
    let bindings = bindings::find_bindings(&parsed.program, semantic.scoping(), options);
    let error_flow = ErrorFlow::new(&semantic, &bindings, options);
    let calls = hard_comments::expect_calls_not_marked_hard(&parsed.program, &bindings)
        .into_iter()
        .filter(|&call| error_flow.of_throw(call) == Destination::Runner);
    let targets = wrap_target::wrap_targets(semantic.nodes(), calls);
    let insertions = insertions::insertions(&targets, &options.handler, language.is_typescript());
    (!insertions.is_empty()).then(|| splice::insert(source, &insertions))
}
