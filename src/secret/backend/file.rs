//! Secrets in plain files that Git ignores, one in each, inside the repository.

use std::path::{Path, PathBuf};

use super::{Backend, BackendError, Key};
use crate::{
    error::{Error, shown},
    model::{Invalid, StoreSettings},
    secret::Secret,
    store::{self, Files, Layout, WorkTree, repository},
};

pub struct File {
    layout: Layout,
    directory: PathBuf,
}

pub fn check_key(key: &Key) -> Result<(), Invalid> {
    if Path::new(key.path()).has_root() {
        return Err(Invalid::new(
            "the reference names a file by its absolute path",
            "give the path from the config's directory",
        ));
    }
    key.check_params(&[])
}

impl File {
    pub fn new(layout: &Layout, settings: &StoreSettings) -> Self {
        Self { layout: layout.clone(), directory: settings.text("dir").unwrap_or_default().into() }
    }

    fn path(&self, key: &Key) -> Result<PathBuf, BackendError> {
        self.layout.inside(&self.directory.join(key.path())).ok_or_else(|| {
            BackendError::denied(format!("{} leads outside the repository", key.path()))
                .with_help("keep the file inside the repository and ignored by Git, or use the `env` backend")
        })
    }
}

impl Backend for File {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let path = self.path(key)?;
        let bytes = WorkTree
            .read(&path)?
            .ok_or_else(|| BackendError::not_found(format!("there is no file {}", shown(&path))))?;
        String::from_utf8(bytes)
            .map(Secret::from)
            .map_err(|_| BackendError::invalid(format!("{} is not UTF-8 text", shown(&path))))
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
