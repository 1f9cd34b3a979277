//! Puts a `try` around each check whose throw could reach nothing but the runner. Its `catch` offers
//! the error to the running test's scope. docs/soft-by-default.md has the rules.
//!
//! The Babel plugin follows the same rules on Babel's own tree, because Babel reads dialects that
//! oxc does not. One table of cases holds the two together.

mod bindings;
mod compose;
mod marks;
mod names;
mod reach;
mod sites;
mod splice;

use oxc::allocator::Allocator;
use oxc::parser::{ParseOptions, Parser};
use oxc::semantic::SemanticBuilder;
use oxc::span::SourceType;

pub use compose::compose;
use reach::{Reach, Reaches};
use sites::Form;
pub use splice::Rewritten;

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
    let bindings = bindings::find(&parsed.program, semantic.scoping(), options);
    let reaches = Reaches::new(&semantic, &bindings, options);
    let mut sites: Vec<_> = marks::unmarked_calls(&parsed.program, &bindings)
        .into_iter()
        .filter(|&call| reaches.of(call) == Reach::Runner)
        .filter_map(|call| sites::site(semantic.nodes(), call))
        .collect();
    sites.sort_unstable();
    sites.dedup();

    // ts-jest checks the types of what we write.
    let (handler, nothing) = if language.is_typescript() {
        (options.handler.replace("globalThis", "(globalThis as any)"), "return void 0 as never")
    } else {
        (options.handler.clone(), "")
    };
    let [statement, returned] = ["", nothing].map(|rest| format!("}}{handler}{rest}}}"));
    let body = format!("{returned}}}");
    let (mut starts, mut insertions) = (Vec::new(), Vec::new());
    for (span, form) in sites {
        let (start, end) = match form {
            Form::Statement => ("try{", &statement),
            Form::Return => ("try{", &returned),
            Form::Body => ("{try{return ", &body),
        };
        starts.push((span.start, start));
        insertions.push((span.end, end.as_str()));
    }
    // Where one statement ends and the next starts, the end comes first.
    insertions.append(&mut starts);
    insertions.sort_by_key(|&(offset, _)| offset);
    (!insertions.is_empty()).then(|| splice::insert(source, &insertions))
}
