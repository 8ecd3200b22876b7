//! Each deployment's `backend_config` and `auth`.

use super::{Checks, Code, Finding};
use crate::{
    format::toml::Place,
    model::{BackendKind, Invalid, StoreSettings},
    secret::age::Recipients,
};

pub fn check_settings(settings: &StoreSettings) -> Result<(), Invalid> {
    let known: &[&str] = match settings.backend {
        BackendKind::GitSecrets => &["recipients"],
        BackendKind::Env => &["prefix"],
        BackendKind::File => &["dir"],
        _ => return Ok(()),
    };
    if let Some(key) = settings.config.keys().find(|key| !known.contains(&key.as_str())) {
        return Err(Invalid::unknown("`backend_config` key", key, known));
    }
    Recipients::parse(&settings.recipients().into_iter().map(str::to_owned).collect::<Vec<_>>()).map(drop)
}

impl Checks<'_> {
    pub(super) fn check_deployments(&self) -> Vec<Finding> {
        let names = self.config.deployments.keys().filter(|name| self.covers(&(*name).into()));
        let check = |name| {
            let invalid = check_settings(&self.config.store(name)).err()?;
            Some(
                Finding::invalid(Code::BadBackend, invalid)
                    .of_deployment(name)
                    .at(Place::deployment(name).key("backend_config")),
            )
        };
        names.filter_map(check).collect()
    }
}
