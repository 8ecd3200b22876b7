//! Putting secrets into a draft: where each one goes, and writing them out.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::Draft;
use crate::{
    check::referenced_files,
    error::{Error, Result},
    model::{BackendKind, Path, Scope, SensitivePaths, Value, value},
    parallel,
    secret::{
        Names, Reference, Secret, age,
        backend::{
            self, Backend, Key,
            git_secrets::{self, GitSecrets},
            write,
        },
        mask,
    },
    store::{Files, Transaction, WorkTree},
};

#[derive(Default)]
pub(super) struct PendingSecrets {
    encrypted: IndexMap<Key, Secret>,
    /// Folders to encrypt anew even though their recipients have not changed.
    pub rekey: HashSet<Scope>,
    /// The paths that use each file, by its name in lower case: macOS and Windows ignore case.
    users: Option<HashMap<String, HashSet<Path>>>,
}

impl Draft {
    /// The backend that a scope's new secrets go to. What `all` shares can only be encrypted beside the config.
    fn backend_of(&self, scope: &Scope) -> Result<BackendKind> {
        let kind = scope.deployment().map_or(BackendKind::GitSecrets, |name| self.config.store(name).backend);
        match scope {
            Scope::One(name) if kind == BackendKind::None => {
                Err(Error::new(format!("`{name}` has no backend to keep a secret in"))
                    .with_help(format!("make a key with `hvm keygen`, then run `hvm recipients add age1… -d {name}`")))
            }
            Scope::All if self.config.recipients(scope).is_empty() => {
                Err(Error::new("a secret for `all` is encrypted to every deployment's recipients, and there are none")
                    .with_help(
                        "name a deployment with `-d`, or give one a key with `hvm recipients add age1… -d DEPLOYMENT`",
                    ))
            }
            _ => Ok(kind),
        }
    }

    /// Stores `secret` under a name that the user chose.
    pub fn store_named(&mut self, scope: &Scope, name: &str, secret: Secret) -> Result<Reference> {
        backend::check_name(name)?;
        let reference = backend::place(self.backend_of(scope)?, &self.config, scope, name);
        self.store(scope, &reference, secret.expose().into())?;
        Ok(reference)
    }

    fn store(&mut self, scope: &Scope, reference: &Reference, value: Value) -> Result<()> {
        backend::check_allowed(reference.backend)?;
        if reference.backend != BackendKind::GitSecrets {
            self.remote.writes.push((scope.clone(), reference.clone(), value));
            return Ok(());
        }
        let whole = match write::field(reference) {
            Some(pointer) => write::with_field(self.decrypted(scope, &reference.key).as_ref(), pointer, value)?,
            None => value,
        };
        self.secrets.encrypted.insert(reference.key.clone(), value::to_text(&whole).into());
        Ok(())
    }

    /// What an encrypted file holds, or is about to, if a key to it is at hand.
    fn decrypted(&self, scope: &Scope, key: &Key) -> Option<Secret> {
        let on_disk = || GitSecrets::new(&self.project.layout, &self.config, scope).get(key).ok();
        self.secrets.encrypted.get(key).cloned().or_else(on_disk)
    }

    /// Claims an encrypted file for `path`, unless another path's secret is in it.
    fn claim(&mut self, path: &Path, reference: &Reference) -> bool {
        if reference.backend != BackendKind::GitSecrets || write::field(reference).is_some() {
            return true;
        }
        let users = self.secrets.users.get_or_insert_with(|| {
            let files = referenced_files(&self.config).into_iter();
            files.map(|(key, paths)| (key.path().to_lowercase(), paths.into_iter().cloned().collect())).collect()
        });
        let users = users.entry(reference.key.path().to_lowercase()).or_insert_with(|| HashSet::from([path.clone()]));
        users.iter().all(|user| user == path)
    }

    /// The reference that the scope already has at `path`, as it is written and as it is read, if a new secret can
    /// replace the one that it points to. An inherited one counts if `{deployment}` makes it this deployment's own.
    fn current_place(&self, path: &Path, scope: &Scope) -> Option<(Value, Reference)> {
        let (entry, layers) = (self.config.entries.get(path)?, self.config.layers(scope));
        let (layer, written) =
            layers.iter().rev().find_map(|layer| entry.layers().find(|(other, _)| other == layer))?;
        let text = written.as_str().filter(|text| {
            layer.scope() == Some(scope)
                || text.split(['?', '#']).next().is_some_and(|path| path.contains("{deployment}"))
        })?;
        let reference =
            Reference::parse_whole(text, Names { release: self.config.release.as_str(), deployment: scope.as_str() })?;
        let kind = scope.deployment().map_or(BackendKind::GitSecrets, |name| self.config.store(name).backend);
        let is_usable = match reference.backend {
            BackendKind::GitSecrets if kind == BackendKind::GitSecrets => {
                git_secrets::folder_of(&reference.key).as_ref() == Some(scope)
                    && (write::field(&reference).is_none() || self.decrypted(scope, &reference.key).is_some())
            }
            other if kind == BackendKind::None => backend::is_remote(other),
            other => other == kind,
        };
        is_usable.then(|| (written.clone(), reference))
    }

    /// Stores `value` as the secret of `path`, or of the `part` of it that is named, and returns what to write for it.
    pub(super) fn store_value(
        &mut self,
        path: &Path,
        part: Option<&Path>,
        scope: &Scope,
        value: &Value,
    ) -> Result<Value> {
        let current = part.is_none().then(|| self.current_place(path, scope)).flatten();
        let reusable = current.as_ref().and_then(|(_, reference)| write::writable(reference));
        let mut reference = match reusable.filter(|reference| self.claim(path, reference)) {
            Some(reference) => reference,
            None => self.fresh_place(path, part.unwrap_or(path), scope)?,
        };

        let text = value::to_text(value);
        let types = self
            .config
            .entries
            .get(path)
            .filter(|_| part.is_none())
            .map(|entry| entry.types.clone())
            .unwrap_or_default();
        if write::field(&reference).is_none() {
            reference.pointer = (!value.is_string() && types.cast(&text).as_ref() != Some(value)).then(String::new);
        }
        self.store(scope, &reference, value.clone())?;
        let unchanged = current.filter(|(_, current)| *current == reference);
        Ok(unchanged.map_or_else(|| reference.to_string().into(), |(written, _)| written))
    }

    /// A place in the scope's backend, named after `part`, that no other path than `path` has.
    fn fresh_place(&mut self, path: &Path, part: &Path, scope: &Scope) -> Result<Reference> {
        let (kind, name) = (self.backend_of(scope).map_err(|error| error.about(part))?, backend::name_for(part));
        let mut reference = backend::place(kind, &self.config, scope, &name);
        for count in 2.. {
            let claim = if kind == BackendKind::GitSecrets { Self::claim } else { Self::claim_remote };
            if claim(self, path, &reference) {
                break;
            }
            reference = backend::place(kind, &self.config, scope, &format!("{name}-{count}"));
        }
        Ok(reference)
    }

    /// Stores every secret that is in plain text at or under the sensitive places that `wanted` accepts. A default
    /// cannot be encrypted to anyone, so it becomes the value for `all`. Returns how many were stored.
    pub fn store_plaintext(&mut self, wanted: impl Fn(&Path) -> bool) -> Result<usize> {
        let sensitive = SensitivePaths::of([&self.config]);
        let paths: Vec<_> = self.config.entries.keys().filter(|path| sensitive.touches(path.keys())).cloned().collect();
        let mut stored = 0;
        for path in paths {
            let mut entry = self.config.entries[&path].clone();
            let is_exposed = |part: &Path, value: &Value| wanted(part) && mask::is_plaintext(value);
            let mut default_is_exposed = false;
            if let Some(default) = &entry.default {
                sensitive.split(&path, default, &mut |part, value, is_sensitive| {
                    default_is_exposed |= is_sensitive && is_exposed(part, value)
                });
            }
            if let Some(mut shared) = entry.default.take_if(|_| default_is_exposed) {
                entry.values.get(&Scope::All).cloned().into_iter().for_each(|upper| value::merge(&mut shared, upper));
                entry.values.insert(Scope::All, shared);
            }
            for (scope, value) in &mut entry.values {
                let mut outcome = Ok(());
                sensitive.rewrite(&path, value, &mut |part, value| {
                    if outcome.is_ok() && is_exposed(part, value) {
                        stored += 1;
                        outcome = self
                            .store_value(&path, Some(part).filter(|part| **part != path), scope, value)
                            .map(|reference| *value = reference);
                    }
                });
                outcome?;
            }
            let before = &self.config.entries[&path];
            if entry.values != before.values {
                entry.description = entry.description.filter(|text| !mask::mentions_own_value(before, text));
            }
            self.config.entries[&path] = entry;
        }
        Ok(stored)
    }

    /// The keys of the encrypted files that the config referred to when it was read, and no longer does.
    pub fn unused_secrets(&self) -> Result<Vec<Key>> {
        let (before, after) = (referenced_files(&self.project.config), referenced_files(&self.config));
        let mut files = git_secrets::list(&self.project.layout, &WorkTree)?;
        files.retain(|key| before.contains_key(key) && !after.contains_key(key));
        Ok(files)
    }

    pub fn remove_unused_secrets(&mut self) -> Result<Vec<Key>> {
        let unused = self.unused_secrets()?;
        self.afterwards.extend(unused.iter().map(|key| (git_secrets::file_of(&self.project.layout, key), None)));
        Ok(unused)
    }

    /// Encrypts the new secrets, and those whose recipients change. Returns how many there were of the latter.
    pub(super) fn write_encrypted(&self, transaction: &mut Transaction) -> Result<usize> {
        let (layout, old) = (&self.project.layout, &self.project.config);
        let changes = |scope: &Scope| {
            self.secrets.rekey.contains(scope) || old.recipients(scope) != self.config.recipients(scope)
        };
        let folders: HashSet<_> = self.config.scopes().filter(changes).collect();
        let mut jobs: Vec<_> = self.secrets.encrypted.iter().map(|(key, secret)| (key.clone(), Some(secret))).collect();
        if !folders.is_empty() {
            let leaving: HashSet<_> = self.afterwards.iter().map(|(file, _)| file).collect();
            let stale = git_secrets::list(layout, &WorkTree)?.into_iter().filter(|key| {
                git_secrets::folder_of(key).is_some_and(|folder| folders.contains(&folder))
                    && !self.secrets.encrypted.contains_key(key)
                    && !leaving.contains(&git_secrets::file_of(layout, key))
            });
            jobs.extend(stale.map(|key| (key, None)));
        }
        if jobs.is_empty() {
            return Ok(0);
        }
        let store = GitSecrets::new(layout, &self.config, &Scope::All);
        let progress = crate::progress::Progress::new("Encrypting", jobs.len());
        let sealed = parallel::map(&jobs, parallel::cores(), |(key, secret)| {
            progress.step();
            seal(&store, key, *secret).map_err(|error| error.about(format_args!("secret {}", key.path())))
        });
        for file in sealed {
            file?.into_iter().for_each(|(path, bytes)| transaction.write(path, bytes));
        }
        Ok(jobs.len() - self.secrets.encrypted.len())
    }
}

/// The file for `key` with `secret` in it, or with no secret given, with what it holds now. `None` if it has that already.
fn seal(store: &GitSecrets, key: &Key, secret: Option<&Secret>) -> Result<Option<(std::path::PathBuf, Vec<u8>)>> {
    let (file, recipients) = (store.file(key)?, store.recipients(key)?);
    let current = WorkTree.read(&file)?.unwrap_or_default();
    let Some(secret) = secret else {
        let secret = store.open(&current).map_err(|cause| Error::from(cause).about("it must be encrypted anew"))?;
        return Ok(Some((file, age::seal(&secret, &recipients)?)));
    };
    let is_current = age::sealed_to(&current).is_some_and(|sealed_to| sealed_to.could_be(&recipients))
        && store.open(&current).is_ok_and(|old| old.expose() == secret.expose());
    if is_current { Ok(None) } else { Ok(Some((file, age::seal(secret, &recipients)?))) }
}
