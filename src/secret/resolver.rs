//! Fetches what references point to: each secret once, and several at a time.

use std::{collections::HashMap, sync::Arc};

use indexmap::IndexSet;

use super::{
    Reference, Secret,
    backend::{self, Backend, BackendError, Key, Site, lease::Pool},
    cache::{Cache, Slot},
    reference::Content,
};
use crate::{
    log::debug,
    model::{BackendKind, Config, Invalid, Scope, Value},
    parallel,
    progress::Progress,
    store::Layout,
};

/// The way to one config's stores. Making one opens nothing.
pub struct Resolver {
    site: Site,
    /// The config's deployments, without its paths.
    config: Config,
    opened: Pool<(Scope, BackendKind), dyn Backend>,
    /// A program's own backends, which stand in for hvm's.
    pub plugged: HashMap<BackendKind, Arc<dyn Backend>>,
    pub cache: Cache,
}

impl Resolver {
    pub fn new(layout: &Layout, config: &Config) -> Self {
        Self::at(Site::Config(layout.clone()), config)
    }

    pub fn at(site: Site, config: &Config) -> Self {
        let config = Config { deployments: config.deployments.clone(), ..Config::new(config.release.clone()) };
        Self { site, config, opened: Pool::default(), plugged: HashMap::new(), cache: Cache::default() }
    }

    /// For a document alone: every store is reached as the environment says.
    pub fn without_config() -> Result<Self, Invalid> {
        Ok(Self::at(Site::Document(Layout::at(".".as_ref())), &Config::new("none".parse()?)))
    }

    /// Deployments that reach a store in the same way share its login and its secrets, under the first one's name.
    fn owner(&self, scope: &Scope, kind: BackendKind) -> Scope {
        let settings = self.config.store_for(scope, kind);
        let mut deployments = self.config.deployments.keys().map(Scope::from).filter(|_| *scope != Scope::All);
        deployments.find(|other| self.config.store_for(other, kind) == settings).unwrap_or(Scope::All)
    }

    pub fn slot(&self, scope: &Scope, reference: &Reference) -> Slot {
        (self.owner(scope, reference.backend), reference.backend, reference.key.clone())
    }

    pub fn backend(&self, scope: &Scope, kind: BackendKind) -> Result<Arc<dyn Backend>, BackendError> {
        backend::check_allowed(kind)?;
        match self.plugged.get(&kind) {
            Some(own) => Ok(Arc::clone(own)),
            None => self
                .opened
                .get((self.owner(scope, kind), kind), |_| backend::open(kind, &self.site, &self.config, scope)),
        }
    }

    /// Forgets every secret and every login.
    pub fn reset(&self) {
        self.cache.clear();
        self.opened.clear();
    }

    /// The value of each reference, in order.
    pub fn resolve(&self, scope: &Scope, references: &[&Reference]) -> Vec<Result<Value, BackendError>> {
        let wanted: IndexSet<_> = references.iter().map(|reference| (reference.backend, &reference.key)).collect();
        let mut stores = HashMap::new();
        for (kind, _) in &wanted {
            stores.entry(*kind).or_insert_with(|| (self.owner(scope, *kind), self.backend(scope, *kind)));
        }
        let waits = stores.keys().any(|kind| backend::is_remote(*kind) || self.plugged.contains_key(kind));
        let progress = Progress::new("Fetching secrets", if waits { wanted.len() } else { 0 });
        let threads = if waits { backend::CONCURRENCY } else { parallel::cores() };
        let fetched = parallel::map(&Vec::from_iter(&wanted), threads, |(kind, key)| {
            let (owner, store) = &stores[kind];
            let secret = store.clone().and_then(|store| self.fetch(&*store, (owner.clone(), *kind, (*key).clone())));
            progress.step();
            secret
        });
        let contents: HashMap<_, _> = wanted.into_iter().zip(fetched.into_iter().map(Content::new)).collect();
        references.iter().map(|reference| contents[&(reference.backend, &reference.key)].select(reference)).collect()
    }

    fn fetch(&self, store: &dyn Backend, slot: Slot) -> Result<Secret, BackendError> {
        if let Some(secret) = self.cache.get(&slot) {
            return Ok(secret);
        }
        let (_, kind, key) = &slot;
        debug!("fetch {kind} {}", loggable(*kind, key));
        store.get(key).inspect(|secret| self.cache.put(slot.clone(), secret.clone()))
    }
}

/// Some keys are not names but content.
fn loggable(kind: BackendKind, key: &Key) -> &str {
    let is_content =
        kind == BackendKind::None || (kind == BackendKind::Env && key.is_vals) || backend::sops::is_inline(key);
    if is_content { super::mask::MASK } else { key.path() }
}
