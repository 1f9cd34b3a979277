//! Which worker each `computeWorkerKey` result belongs to.

use rustc_hash::FxHashMap;

use super::WorkerId;

pub type KeyId = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    /// No call with this key has reached a worker.
    Free,
    /// One call with this key is on the shared lane, and whoever claims it gets the key.
    Offered,
    /// Final, once a call with this key has started.
    Bound(u32),
}

#[derive(Default)]
pub struct Keys {
    ids: FxHashMap<Box<str>, KeyId>,
    /// Indexed by `KeyId`.
    bindings: Vec<Binding>,
}

impl Keys {
    pub fn intern(&mut self, key: String) -> KeyId {
        *self.ids.entry(key.into_boxed_str()).or_insert_with(|| {
            self.bindings.push(Binding::Free);
            (self.bindings.len() - 1) as KeyId
        })
    }

    pub fn find(&self, key: &str) -> Option<KeyId> {
        self.ids.get(key).copied()
    }

    /// A call without a key is as free as one with a new key.
    pub fn binding(&self, key: Option<KeyId>) -> Binding {
        key.map_or(Binding::Free, |key| self.bindings[key as usize])
    }

    pub fn worker(&self, key: Option<KeyId>) -> Option<WorkerId> {
        match self.binding(key) {
            Binding::Bound(worker) => Some(worker as WorkerId),
            _ => None,
        }
    }

    /// For a key none of whose calls has started.
    pub fn unbind(&mut self, key: KeyId) {
        self.bindings[key as usize] = Binding::Free;
    }

    /// Changes the binding of a key that is not bound yet.
    pub fn update(&mut self, key: Option<KeyId>, binding: Binding) {
        if let (Some(key), None) = (key, self.worker(key)) {
            self.bindings[key as usize] = binding;
        }
    }
}
