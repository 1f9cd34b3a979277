//! What a kept worker must have in common with a farm that takes it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::hash;
use crate::os;

/// Maps the name of each part, such as "the variable CI", to a hash of its value. Only hashes are
/// stored, because an environment holds secrets.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity(BTreeMap<String, u64>);

impl Identity {
    /// Adds what JavaScript cannot see of this process to `parts`.
    pub fn new(parts: impl IntoIterator<Item = (String, String)>) -> Self {
        let own = [
            ("the version of @x/soft-assert".into(), env!("CARGO_PKG_VERSION").into()),
            ("the umask, groups or sandbox".into(), os::process_context()),
        ];
        Identity(parts.into_iter().chain(own).map(|(name, value)| (name, hash(value))).collect())
    }

    /// Returns the names of the parts that differ, or that only one side has.
    pub fn differences<'a>(&'a self, other: &'a Identity) -> Vec<&'a str> {
        let names = BTreeSet::from_iter(self.0.keys().chain(other.0.keys()));
        let differs = |name: &&String| self.0.get(*name) != other.0.get(*name);
        names.into_iter().filter(differs).map(String::as_str).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn identity(parts: &[(&str, &str)]) -> Identity {
        Identity::new(parts.iter().map(|&(name, value)| (name.into(), value.into())))
    }

    #[test]
    fn changed_added_and_removed_parts_differ() {
        let before = identity(&[("same", "1"), ("changed", "1"), ("removed", "")]);
        let after = identity(&[("changed", "2"), ("same", "1"), ("added", "")]);
        assert_eq!(before.differences(&after), ["added", "changed", "removed"]);
        assert!(before.differences(&before).is_empty());
    }

    #[test]
    fn no_value_is_stored() {
        let stored = serde_json::to_string(&identity(&[("TOKEN", "hunter2")])).unwrap();
        assert!(stored.contains("TOKEN") && !stored.contains("hunter2"));
    }
}
