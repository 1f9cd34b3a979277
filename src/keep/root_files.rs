//! Tells by its name whether a file at a project's root may configure a tool.

const WHOLE_NAMES: [&str; 4] = ["app.json", "browserslist", "deno.json", "deno.jsonc"];
/// One of the words of a name, which are separated by `.`, `-` or `_`.
const WORDS: [&str; 7] = ["conf", "env", "lock", "lockb", "package", "shrinkwrap", "workspace"];
/// These are written by the runs themselves, or by editors and shells, and configure nothing.
const IGNORED_ENDINGS: [&str; 11] = [
    "cache",
    "history",
    ".log",
    ".tsbuildinfo",
    ".pid",
    ".swp",
    ".swo",
    ".swx",
    "~",
    ".ds_store",
    ".md",
];

/// Returns true for dotfiles, configuration files and lock files.
pub fn is_configuration(name: &str) -> bool {
    let name = name.to_lowercase();
    // A project's tests may have a configuration of their own, such as tsconfig.spec.json.
    let is_test =
        [".test.", ".spec."].iter().any(|part| name.contains(part)) && !name.ends_with(".json");
    // Emacs locks a file with a link whose name starts with `.#`.
    if name.starts_with(".#") || IGNORED_ENDINGS.iter().any(|ending| name.ends_with(ending)) {
        return false;
    }
    let is_telling = |word: &str| WORDS.contains(&word) || word.ends_with("config");
    name.starts_with('.')
        || WHOLE_NAMES.contains(&name.as_str())
        || name.ends_with(".toml")
        || (!is_test && name.split(['.', '-', '_']).any(is_telling))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn configuration_is_recognised() {
        let names = ".babelrc .env.test.local .editorconfig .pnp.cjs package.json package-lock.json \
            yarn.lock pnpm-lock.yaml pnpm-workspace.yaml bun.lockb npm-shrinkwrap.json tsconfig.json \
            tsconfig.spec.json jsconfig.json babel.config.cjs karma.conf.js browserslist bunfig.toml";
        for name in names.split_whitespace() {
            assert!(is_configuration(name), "{name}");
        }
    }

    #[test]
    fn sources_output_and_caches_are_not() {
        let names = "index.js input.json clock.js config.test.js lock.spec.ts bundle.js.map \
            .eslintcache .DS_Store .index.js.swp .#index.js tsconfig.tsbuildinfo .pnpm-debug.log \
            .bash_history CONFIG.md";
        for name in names.split_whitespace() {
            assert!(!is_configuration(name), "{name}");
        }
    }
}
