//! The files on which a worker's code depends. A worker is _stale_ once one of them has changed.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::stamp::{Aspect, has_changed_since, hash_of_bytes};

type Dependency = (Aspect, PathBuf);

/// A dependency as it was when it was first added.
#[derive(Serialize, Deserialize)]
struct Stamped {
    dependency: Dependency,
    stamp: u64,
    /// If this is set and still holds, a new stamp does not count.
    bytes: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Dependencies {
    stamps: Vec<Stamped>,
    #[serde(skip)]
    known: FxHashSet<Dependency>,
}

/// Present stamps, for checking several workers that have the same dependencies.
pub type StampCache = FxHashMap<Dependency, u64>;

impl Dependencies {
    /// Adds a path that the worker has yet to read. With an aspect that covers a folder's names,
    /// the contents of those files are added too.
    pub fn add(&mut self, aspect: Aspect, path: &Path) {
        if self.insert(aspect, path) {
            for file in aspect.files(path) {
                self.insert(Aspect::Contents, &file);
            }
        }
    }

    /// Adds a path that the worker has read at some time after `since_ms`. Returns false if the
    /// file has changed since then, because the worker may have seen it as it was before.
    pub fn add_read(&mut self, aspect: Aspect, path: &Path, since_ms: u64) -> bool {
        // A folder changes with each file that is written in it, such as a build's output.
        !(self.insert(aspect, path) && has_changed_since(path, since_ms) && !path.is_dir())
    }

    /// Adds a module that the worker has loaded, as `add_read` does. Also adds what decides how the
    /// names in that module are resolved: the package.json and node_modules of each folder above.
    /// Returns the file that has changed, if one has.
    pub fn add_module(&mut self, file: &Path, since_ms: u64) -> Result<(), PathBuf> {
        if !self.add_read(Aspect::Contents, file, since_ms) {
            return Err(file.into());
        }
        for folder in file.ancestors().skip(1) {
            if !self.insert(Aspect::Packages, &folder.join("node_modules")) {
                // An earlier module has added this folder, and so all those above it.
                break;
            }
            let manifest = folder.join("package.json");
            if !self.add_read(Aspect::Contents, &manifest, since_ms) {
                return Err(manifest);
            }
        }
        Ok(())
    }

    /// Adds the configuration files of `folder`, and of those above it that are in its project. The
    /// project's root is the topmost folder that has a package.json, up to the repository's root.
    pub fn add_project(&mut self, folder: &Path) {
        let mut depth = 0;
        for (index, above) in folder.ancestors().enumerate() {
            let is_repository = above.join(".git").exists();
            if is_repository || above.join("package.json").exists() {
                depth = index;
            }
            if is_repository {
                break;
            }
        }
        for above in folder.ancestors().take(depth + 1) {
            self.add(Aspect::ConfigurationNames, above);
        }
        // A package that is installed during the run must not be stamped as if it had been there.
        for above in folder.ancestors() {
            self.insert(Aspect::Packages, &above.join("node_modules"));
            self.insert(Aspect::Contents, &above.join("package.json"));
        }
    }

    /// Returns one of the project's own files that was written after `since_ms`. The worker may have
    /// read it then, so it must not count as unchanged if its earlier bytes come back.
    pub fn written_since(&self, since_ms: u64) -> Option<PathBuf> {
        let mut own = self.stamps.iter().filter(|it| it.bytes.is_some()).map(|it| &it.dependency.1);
        own.find(|path| has_changed_since(path, since_ms)).cloned()
    }

    /// Returns what has changed as the start of a sentence, or `None` if nothing has.
    pub fn first_change(&self, cache: &mut StampCache) -> Option<String> {
        let changed = self.stamps.iter().filter(|Stamped { dependency, stamp, bytes }| {
            let (aspect, path) = dependency;
            *cache.entry(dependency.clone()).or_insert_with(|| aspect.stamp(path)) != *stamp
                && (bytes.is_none() || *bytes != hash_of_bytes(path))
        });
        changed.map(|it| self.describe_change(&it.dependency)).next()
    }

    fn describe_change(&self, (aspect, path): &Dependency) -> String {
        let shown = path.display();
        match aspect {
            Aspect::Contents | Aspect::Target => format!("{shown} has changed"),
            Aspect::Packages => format!("a package has been added, removed or linked in {shown}"),
            Aspect::ConfigurationNames | Aspect::AllNames => {
                let is_known =
                    |file: &PathBuf| self.stamps.iter().any(|it| it.dependency.1 == *file);
                match aspect.files(path).into_iter().find(|file| !is_known(file)) {
                    Some(file) => format!("{} has been added", file.display()),
                    None => format!("a file has been added or removed in {shown}"),
                }
            }
        }
    }

    pub fn write(&self, file: &Path) -> io::Result<()> {
        std::fs::write(file, serde_json::to_vec(self)?)
    }

    /// Reads dependencies that are only to be checked, and not added to.
    pub fn read(file: &Path) -> io::Result<Self> {
        Ok(serde_json::from_slice(&std::fs::read(file)?)?)
    }

    /// Returns false if the dependency is known already.
    fn insert(&mut self, aspect: Aspect, path: &Path) -> bool {
        let is_new = self.known.insert((aspect, path.into()));
        if is_new {
            let stamp = aspect.stamp(path);
            let bytes = (aspect == Aspect::Contents).then(|| hash_of_bytes(path)).flatten();
            self.stamps.push(Stamped { dependency: (aspect, path.into()), stamp, bytes });
        }
        is_new
    }
}
