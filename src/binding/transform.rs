//! `expect` made soft.

use napi_derive::napi;

use crate::transform::{self, Options};

#[napi(object)]
pub struct Rewritten {
    pub code: String,
    pub mappings: String,
}

/// Nothing if there is nothing to rewrite, or the source does not parse.
#[napi(catch_unwind)]
pub fn soften(
    source: String,
    path: String,
    libraries: Vec<String>,
    hard_inside: Vec<String>,
) -> Option<Rewritten> {
    let rewritten = transform::transform(&source, &path, &Options { libraries, hard_inside })?;
    Some(Rewritten { code: rewritten.code, mappings: rewritten.mappings })
}

#[napi(catch_unwind)]
pub fn matches_glob(glob: String, path: String) -> bool {
    fast_glob::glob_match(glob, path)
}
