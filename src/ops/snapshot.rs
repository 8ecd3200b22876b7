//! Reads what a diff compares from one version of the files.

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use crate::{
    check::referenced_files,
    diff::{SecretFile, Snapshot},
    error::Result,
    model::{Base, Path, Value},
    secret::{age, backend::git_secrets},
    store::Project,
};

/// With `only`, just what bears on that path is kept.
pub fn snapshot(project: Project, only: Option<&Path>) -> Result<Snapshot> {
    let mut defaults = project.base()?.map(Base::defaults);
    let Project { layout, files, mut config, .. } = project;
    if let Some(only) = only {
        config.entries.retain(|path, _| path.starts_with(only) || only.starts_with(path));
        config.entries.shrink_to_fit();
        defaults = defaults.map(|defaults| pruned(&defaults, only.keys()));
    }
    let mut secrets = HashMap::new();
    let stored = git_secrets::list(&layout, &*files)?;
    let referenced = if stored.is_empty() { HashMap::new() } else { referenced_files(&config) };
    for key in stored.into_iter().filter(|key| referenced.contains_key(key)) {
        let Some(mut bytes) = files.read(&git_secrets::file_of(&layout, &key))? else { continue };
        let sealed_to = age::sealed_to(&bytes);
        // Git may have changed the line ends on checkout.
        bytes.retain(|&byte| byte != b'\r');
        secrets.insert(key, SecretFile { digest: Sha256::digest(bytes).into(), sealed_to });
    }
    Ok(Snapshot { config, defaults, secrets })
}

/// `tree` without what is off the way to `keys`.
fn pruned(tree: &Value, keys: &[String]) -> Value {
    match (tree.as_object(), keys.split_first()) {
        (Some(map), Some((key, rest))) => map.get(key).map(|inner| (key, pruned(inner, rest))).into_iter().collect(),
        _ => tree.clone(),
    }
}
