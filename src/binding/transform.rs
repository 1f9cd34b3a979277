//! Exposes `crate::transform`, which makes `expect` checks soft, to the plugins in `lib/transform`.

use napi_derive::napi;

use crate::transform::{self, Options};

/// The rewritten code, and the `mappings` of a source map from it back to the source.
#[napi(object)]
pub struct Rewritten {
    pub code: String,
    pub mappings: String,
}

/// The rules for one file. `transform::Options` explains each field.
#[napi(object)]
pub struct SoftenRules {
    pub libraries: Vec<String>,
    pub hard_inside: Vec<String>,
    pub soft_inside: Vec<String>,
    pub is_story: bool,
    pub handler: String,
}

/// Puts a `try` around each check that may be soft. Returns null if there is no such check, or the
/// source does not parse.
#[napi(catch_unwind)]
pub fn soften(source: String, path: String, rules: SoftenRules) -> Option<Rewritten> {
    let SoftenRules { libraries, hard_inside, soft_inside, is_story, handler } = rules;
    let options = Options { libraries, hard_inside, soft_inside, is_story, handler };
    let rewritten = transform::transform(&source, &path, &options)?;
    Some(Rewritten { code: rewritten.code, mappings: rewritten.mappings })
}

/// Corrects the mappings `outer`, of a tool that was given rewritten code, to point into the
/// original source. `ours` are the mappings that `soften` returned. Returns null if either is
/// malformed.
#[napi(catch_unwind)]
pub fn compose_mappings(outer: String, ours: String) -> Option<String> {
    transform::compose(&outer, &ours)
}
