//! Secrets in environment variables. Read-only, since a process cannot set its parent's.

use super::{Backend, BackendError, Key};
use crate::{
    model::{BackendKind, StoreSettings},
    secret::{Reference, Secret},
};

pub struct Env {
    prefix: String,
}

impl Env {
    pub fn new(settings: &StoreSettings) -> Self {
        Self { prefix: settings.text("prefix").unwrap_or_default().to_owned() }
    }
}

/// `/db/prod/password` is `DB_PROD_PASSWORD`.
fn variable(path: &str) -> String {
    path.trim_start_matches('/')
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_uppercase() } else { '_' })
        .collect()
}

/// The reference that reads exactly the variable `name`.
pub fn reference_to_variable(name: &str) -> Reference {
    let key = Key::new(name);
    Reference::new(BackendKind::Env, if variable(name) == name { key } else { key.with_param("exact", "true") })
}

impl Backend for Env {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let name = match key.param("exact") {
            Some("true") => key.path().to_owned(),
            _ => format!("{}{}", self.prefix, variable(key.path())),
        };
        match std::env::var(&name) {
            Ok(text) => Ok(text.into()),
            Err(std::env::VarError::NotPresent) => {
                Err(BackendError::not_found(format!("the environment variable {name} is not set"))
                    .with_help(format!("export {name}")))
            }
            Err(std::env::VarError::NotUnicode(_)) => Err(BackendError::invalid(format!("{name} is not UTF-8"))),
        }
    }
}
