//! The sandbox as a repository, driven by the `git` program.

use std::process::Command;

use super::{Run, Runs, Sandbox};

impl Sandbox {
    /// [`Sandbox::with_config`], committed.
    pub fn committed(rest: &str) -> Self {
        let sandbox = Self::with_config(rest);
        sandbox.git("init").ok();
        sandbox.commit("Start");
        sandbox
    }

    /// Commits the whole work tree, past any hook.
    #[track_caller]
    pub fn commit(&self, subject: &str) {
        self.git("add --all").ok();
        self.git(&format!("commit --no-verify -m '{subject}'")).ok();
    }

    /// `hvm` in another directory, named from the sandbox's own.
    pub fn hvm_in(&self, directory: &str, arguments: &str) -> Run {
        Command::run(self.command(arguments).current_dir(self.dir.join(directory)))
    }

    /// Each item of `diff`'s `changes`, as `DEPLOYMENT PATH KIND`.
    #[track_caller]
    pub fn changes(&self, arguments: &str) -> Vec<String> {
        self.keyless(&format!("diff --format json {arguments}")).ok().fields("changes", &["deployment", "path", "kind"])
    }
}

impl Run {
    /// For each item of a list in the JSON report, those of its `keys` that it has, joined by spaces.
    #[track_caller]
    pub fn fields(&self, list: &str, keys: &[&str]) -> Vec<String> {
        let text = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let line = |item: &serde_json::Value| {
            keys.iter().map(|key| &item[key]).filter(|it| !it.is_null()).map(text).collect::<Vec<_>>().join(" ")
        };
        self.json()[list].as_array().unwrap().iter().map(line).collect()
    }
}
