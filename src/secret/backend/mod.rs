//! The one trait that every secret store implements, and the choice among them.

mod env;
mod error;
mod file;
pub mod git_secrets;
mod key;
mod memory;

use std::sync::Arc;

pub use env::reference_to_variable;
pub use error::{BackendError, BackendErrorKind};
pub use key::Key;
pub use memory::Memory;

use super::{Reference, Secret};
use crate::{
    model::{BackendKind, Config, Invalid, Scope},
    store::Layout,
};

/// A store of secrets by key. It is called from several threads at once.
pub trait Backend: Send + Sync {
    /// The secret at `key`.
    fn get(&self, key: &Key) -> Result<Secret, BackendError>;

    /// Creates or replaces the secret at `key`.
    fn set(&self, _key: &Key, _secret: &Secret) -> Result<(), BackendError> {
        Err(BackendError::read_only())
    }

    /// Removes the secret at `key`.
    fn delete(&self, _key: &Key) -> Result<(), BackendError> {
        Err(BackendError::read_only())
    }
}

/// The backend of that kind, set up as `scope` has it. This touches neither the network nor a key.
pub fn open(
    kind: BackendKind,
    layout: &Layout,
    config: &Config,
    scope: &Scope,
) -> Result<Arc<dyn Backend>, BackendError> {
    check_allowed(kind)?;
    let settings = config.store_for(scope, kind);
    match kind {
        BackendKind::GitSecrets => Ok(Arc::new(git_secrets::GitSecrets::new(layout, config, scope))),
        BackendKind::Env => Ok(Arc::new(env::Env::new(&settings))),
        BackendKind::File => Ok(Arc::new(file::File::new(layout, &settings))),
        _ => Err(BackendError::invalid(format!("this hvm cannot reach `{kind}`"))),
    }
}

pub fn check_allowed(kind: BackendKind) -> Result<(), BackendError> {
    match std::env::var("HVM_ALLOW_BACKENDS") {
        Ok(allowed) if !allowed.split(',').any(|name| name.trim().parse() == Ok(kind)) => {
            Err(BackendError::denied(format!("HVM_ALLOW_BACKENDS does not allow `{kind}`"))
                .with_help(format!("add `{kind}` to it, if you trust this config")))
        }
        _ => Ok(()),
    }
}

/// Checks, offline, that `key` is one that the backend could have.
pub fn check_key(kind: BackendKind, key: &Key) -> Result<(), Invalid> {
    match kind {
        BackendKind::None => Err(Invalid::new("`no-backend` holds no secrets", "name a store, such as `git-secrets`")),
        BackendKind::GitSecrets => git_secrets::check_key(key),
        BackendKind::Env => key.check_params(&["exact"]),
        BackendKind::File => file::check_key(key),
        _ => Ok(()),
    }
}

/// Where a backend keeps a new secret called `name`, which [`key::name_for`] or the user chose.
pub fn place(kind: BackendKind, scope: &Scope, name: &str) -> Reference {
    let path = match kind {
        BackendKind::File => format!("secrets/{scope}/{name}"),
        _ => format!("{scope}/{name}"),
    };
    Reference::new(kind, Key::new(path))
}

pub use key::{check_name, name_for};
