//! Puts a `try` around each check whose throw could reach nothing but the runner. Its `catch` offers
//! the error to the running test's scope. docs/soft-by-default.md has the rules.
//!
//! The Babel plugin follows the same rules on Babel's own tree, because Babel reads dialects that
//! oxc does not. One table of cases holds the two together.

mod bindings;
mod compose;
mod error_flow;
mod hard_comments;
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
use wrap_target::WrapForm;

pub struct Options {
    /// The modules whose `expect` is rewritten.
    pub libraries: Vec<String>,
    /// The calls whose callbacks stay hard, whatever else holds.
    pub hard_inside: Vec<String>,
    /// The user's own calls that pass on their callbacks' errors.
    pub soft_inside: Vec<String>,
    /// The file's `play` functions are tests.
    pub is_story: bool,
    /// The `catch` clause, up to its closing brace.
    pub handler: String,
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
    let semantic = SemanticBuilder::new().with_build_nodes(true).build(&parsed.program).semantic;
    let bindings = bindings::find_bindings(&parsed.program, semantic.scoping(), options);
    let error_flow = ErrorFlow::new(&semantic, &bindings, options);
    let mut targets: Vec<_> =
        hard_comments::expect_calls_not_marked_hard(&parsed.program, &bindings)
            .into_iter()
            .filter(|&call| error_flow.of_throw(call) == Destination::Runner)
            .filter_map(|call| wrap_target::wrap_target_of(semantic.nodes(), call))
            .collect();
    targets.sort_unstable();
    targets.dedup();

    // ts-jest checks the types of what we write.
    let (handler, dummy_return) = if language.is_typescript() {
        (options.handler.replace("globalThis", "(globalThis as any)"), "return void 0 as never")
    } else {
        (options.handler.clone(), "")
    };
    let [statement_end, return_end] = ["", dummy_return].map(|rest| format!("}}{handler}{rest}}}"));
    let body_end = format!("{return_end}}}");
    let (mut starts, mut insertions) = (Vec::new(), Vec::new());
    for (span, form) in targets {
        let (start, end) = match form {
            WrapForm::Statement => ("try{", &statement_end),
            WrapForm::Return => ("try{", &return_end),
            WrapForm::ArrowBody => ("{try{return ", &body_end),
        };
        starts.push((span.start, start));
        insertions.push((span.end, end.as_str()));
    }
    // Where one statement ends and the next starts, the end comes first.
    insertions.append(&mut starts);
    insertions.sort_by_key(|&(offset, _)| offset);
    (!insertions.is_empty()).then(|| splice::insert(source, &insertions))
}
