//! Records the worker to which each key is bound. A key is a result of the user's
//! `computeWorkerKey`, and all calls with one key must run on the same worker. Keys are kept for
//! the life of the farm.

use rustc_hash::FxHashMap;

use super::WorkerId;

pub type KeyId = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    /// No call with this key is on offer or has reached a worker.
    Free,
    /// One call with this key is on the shared offer queue. The key will be bound to the worker
    /// that claims that call.
    Offered,
    /// The key belongs to this worker. The binding is final once a call with the key has started.
    Bound(u32),
}

#[derive(Default)]
pub struct Keys {
    ids: FxHashMap<Box<str>, KeyId>,
    /// Indexed by `KeyId`.
    bindings: Vec<Binding>,
}

impl Keys {
    /// Returns the key's id, and adds the key as free if it is new.
    pub fn intern(&mut self, key: String) -> KeyId {
        *self.ids.entry(key.into_boxed_str()).or_insert_with(|| {
            self.bindings.push(Binding::Free);
            (self.bindings.len() - 1) as KeyId
        })
    }

    pub fn find(&self, key: &str) -> Option<KeyId> {
        self.ids.get(key).copied()
    }

    /// Returns the key's binding. A call with no key counts as `Free`.
    pub fn binding(&self, key: Option<KeyId>) -> Binding {
        key.map_or(Binding::Free, |key| self.bindings[key as usize])
    }

    /// Returns the worker to which the key is bound, if any.
    pub fn worker(&self, key: Option<KeyId>) -> Option<WorkerId> {
        match self.binding(key) {
            Binding::Bound(worker) => Some(worker as WorkerId),
            _ => None,
        }
    }

    /// Frees a bound key. No call with the key may have started.
    pub fn unbind(&mut self, key: KeyId) {
        self.bindings[key as usize] = Binding::Free;
    }

    /// Sets the binding of a key that is not bound. Does nothing for a bound key, or for `None`.
    pub fn update_if_unbound(&mut self, key: Option<KeyId>, binding: Binding) {
        if let (Some(key), None) = (key, self.worker(key)) {
            self.bindings[key as usize] = binding;
        }
    }
}
