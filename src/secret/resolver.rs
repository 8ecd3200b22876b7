//! Fetches what references point to, each secret once.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{
    Reference, Secret,
    backend::{self, BackendError},
};
use crate::{
    log::debug,
    model::{Config, Scope, Value, value},
    parallel,
    store::Layout,
};

/// Resolves references as one scope of one config reaches its stores.
pub struct Resolver<'a> {
    pub layout: &'a Layout,
    pub config: &'a Config,
    pub scope: &'a Scope,
}

impl Resolver<'_> {
    /// The value of each reference, in order.
    pub fn resolve(&self, references: &[&Reference]) -> Vec<Result<Value, BackendError>> {
        let wanted: IndexSet<_> = references.iter().map(|reference| (reference.backend, &reference.key)).collect();
        let mut backends = HashMap::new();
        for (kind, _) in &wanted {
            backends.entry(*kind).or_insert_with(|| backend::open(*kind, self.layout, self.config, self.scope));
        }
        let fetched = parallel::map(&Vec::from_iter(&wanted), parallel::cores(), |(kind, key)| {
            debug!("fetch {kind} {}", key.path());
            backends[kind].as_ref().map_err(Clone::clone)?.get(key)
        });
        let fetched: HashMap<_, _> = wanted.into_iter().zip(fetched).collect();
        let pick = |reference: &&Reference| {
            select(
                fetched[&(reference.backend, &reference.key)].as_ref().map_err(Clone::clone)?,
                reference.pointer.as_deref(),
            )
        };
        references.iter().map(pick).collect()
    }
}

fn select(secret: &Secret, pointer: Option<&str>) -> Result<Value, BackendError> {
    let Some(pointer) = pointer else { return Ok(secret.expose().into()) };
    let document = value::from_json(secret.expose())
        .map_err(|_| BackendError::invalid("the secret is not JSON").with_help("remove `#…` from the reference"))?;
    document.pointer(pointer).cloned().ok_or_else(|| BackendError::not_found(format!("the secret has no `{pointer}`")))
}
