//! Secrets in plain files that Git ignores, one in each, inside the repository.

use std::path::PathBuf;

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{Backend, BackendError, Key, Site};
use crate::{
    error::{Error, shown},
    model::{Invalid, StoreSettings},
    secret::Secret,
    store::{self, repository},
};

pub struct File {
    site: Site,
    directory: PathBuf,
}

pub fn check_key(key: &Key) -> Result<(), Invalid> {
    key.check_params(&["encode"])?;
    key.check_word("encode", &["raw", "base64"])
}

impl File {
    pub fn new(site: &Site, settings: &StoreSettings) -> Self {
        Self { site: site.clone(), directory: settings.text("dir").unwrap_or_default().into() }
    }

    fn path(&self, key: &Key) -> Result<PathBuf, BackendError> {
        self.site.file(&self.directory, key)
    }
}

impl Backend for File {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let path = self.path(key)?;
        let bytes = super::site::read(&path)?;
        if key.param("encode") == Some("base64") {
            return Ok(STANDARD.encode(bytes).into());
        }
        String::from_utf8(bytes).map(Secret::from).map_err(|_| {
            BackendError::invalid(format!("{} is not UTF-8 text", shown(&path)))
                .with_help("add `?encode=base64` to the reference")
        })
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        let path = self.path(key)?;
        if let Some(new_folder) = path.parent().filter(|folder| !folder.exists()) {
            store::create_private(&new_folder.join(".gitignore"), b"*\n")?;
        }
        if repository::could_be_committed(&path) {
            return Err(BackendError::denied(format!("Git would offer to commit the secret in {}", shown(&path)))
                .with_help("add its folder to .gitignore"));
        }
        Ok(store::write_private(&[(&path, secret.expose().as_bytes())])?)
    }

    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        let path = self.path(key)?;
        Ok(std::fs::remove_file(&path).map_err(|cause| Error::io("remove", &path, &cause))?)
    }
}
