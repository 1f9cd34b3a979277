//! `expect` made soft.

use napi_derive::napi;

use crate::transform::{self, Options};

#[napi(object)]
pub struct Rewritten {
    pub code: String,
    pub mappings: String,
}

#[napi(object)]
pub struct SoftenRules {
    pub libraries: Vec<String>,
    pub hard_inside: Vec<String>,
    pub soft_inside: Vec<String>,
    pub is_story: bool,
    pub handler: String,
}

/// Nothing if there is nothing to rewrite, or the source does not parse.
#[napi(catch_unwind)]
pub fn soften(source: String, path: String, rules: SoftenRules) -> Option<Rewritten> {
    let SoftenRules { libraries, hard_inside, soft_inside, is_story, handler } = rules;
    let options = Options { libraries, hard_inside, soft_inside, is_story, handler };
    let rewritten = transform::transform(&source, &path, &options)?;
    Some(Rewritten { code: rewritten.code, mappings: rewritten.mappings })
}

/// Leads the mappings of a tool that was given rewritten code back to the source.
#[napi(catch_unwind)]
pub fn compose_mappings(outer: String, ours: String) -> Option<String> {
    transform::compose(&outer, &ours)
}
