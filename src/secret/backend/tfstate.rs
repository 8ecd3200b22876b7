//! The outputs of a local Terraform state file. Read-only.

use std::path::PathBuf;

use super::{Backend, BackendError, Key, Site, site};
use crate::{
    error::shown,
    format::{Text, json},
    model::{Invalid, Map, StoreSettings, Value},
    secret::{Reference, Secret},
};

pub struct Tfstate {
    site: Site,
    directory: PathBuf,
}

/// Makes `FILE/output.NAME[0].key` the key of the file and a pointer into its outputs, so that the file is read once.
pub fn split_output(reference: &mut Reference) -> Result<(), Invalid> {
    let Some((file, output)) = reference.key.path().rsplit_once("/output.") else {
        let help = "write `FILE/output.NAME`; to use a resource's attribute, declare an output for it";
        return reference.pointer.as_ref().map(drop).ok_or_else(|| Invalid::new("the reference names no output", help));
    };
    let steps = output.split(['.', '[', ']']).filter(|step| !step.is_empty());
    let pointer: String = steps.map(|step| format!("/{}", step.trim_matches('"').replace('~', "~0"))).collect();
    reference.pointer = Some(pointer + reference.pointer.as_deref().unwrap_or_default());
    reference.key = reference.key.clone().with_path(file);
    Ok(())
}

impl Tfstate {
    pub fn new(site: &Site, settings: &StoreSettings) -> Self {
        Self { site: site.clone(), directory: settings.text("dir").unwrap_or_default().into() }
    }
}

impl Backend for Tfstate {
    /// Every output by its name, as JSON.
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let path = self.site.file(&self.directory, key)?;
        let state = json::read(&Text::decode(shown(&path), site::read(&path)?)?)?;
        let outputs = state["outputs"].as_object().ok_or_else(|| {
            BackendError::invalid(format!("{} is not a Terraform state with outputs", shown(&path)))
                .with_help("for a remote state, save a copy with `terraform state pull`")
        })?;
        let values: Map = outputs.iter().map(|(name, output)| (name.clone(), output["value"].clone())).collect();
        Ok(Value::from(values).to_string().into())
    }
}
