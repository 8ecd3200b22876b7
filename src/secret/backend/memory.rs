//! Secrets in memory, for programs that use the library and for their tests.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::{Backend, BackendError, Key};
use crate::secret::Secret;

/// A store that lasts as long as the value does.
#[derive(Debug, Default)]
pub struct Memory(Mutex<HashMap<String, Secret>>);

impl Memory {
    fn secrets(&self) -> MutexGuard<'_, HashMap<String, Secret>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn absent(key: &Key) -> BackendError {
    BackendError::not_found(format!("the memory backend has no `{}`", key.path()))
}

impl Backend for Memory {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        self.secrets().get(key.path()).cloned().ok_or_else(|| absent(key))
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        self.secrets().insert(key.path().to_owned(), secret.clone());
        Ok(())
    }

    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        self.secrets().remove(key.path()).map(drop).ok_or_else(|| absent(key))
    }
}
