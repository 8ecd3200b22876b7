//! Taking values, paths and deployments out of a config.

use super::{Draft, undeclared};
use crate::{
    error::{Error, Result},
    model::{DeploymentName, Layer, Path, Scope},
};

impl Draft {
    /// Returns whether the scope had a value of its own there.
    pub fn unset(&mut self, path: &Path, scope: &Scope) -> Result<bool> {
        let layer = Layer::Values(scope.clone());
        // The value may be a key of a map that an entry above holds.
        let taken = path
            .prefixes()
            .rev()
            .find_map(|keys| self.config.entries.get_mut(keys)?.take(&layer, &path.keys()[keys.len()..]));
        if taken.is_none() && !self.config.entries.contains_key(path) {
            return Err(undeclared(&self.config, path));
        }
        Ok(taken.is_some())
    }

    /// Returns the layers that held a value.
    pub fn remove_path(&mut self, path: &Path) -> Result<Vec<String>> {
        let entry = self.config.entries.shift_remove(path).ok_or_else(|| undeclared(&self.config, path))?;
        Ok(entry.layers().map(|(layer, _)| layer.to_string()).collect())
    }

    /// Returns the paths that held a value for it.
    pub fn remove_deployment(&mut self, name: &DeploymentName) -> Result<Vec<String>> {
        if let Some((child, _)) = self.config.deployments.iter().find(|(_, other)| other.extends.as_ref() == Some(name))
        {
            return Err(Error::new(format!("`{child}` extends `{name}`"))
                .with_help(format!("first change its `extends`, or run `hvm remove-deployment {child}`")));
        }
        self.config.deployments.shift_remove(name);
        let scope = Scope::from(name);
        let entries = self.config.entries.iter_mut();
        Ok(entries.filter_map(|(path, entry)| entry.values.shift_remove(&scope).map(|_| path.to_string())).collect())
    }
}
