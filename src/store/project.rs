//! One version of a config, read once, with the way to the files beside it.

use super::{Files, Layout, WorkTree};
use crate::{
    error::Result,
    format::{Text, toml::Document},
    log::debug,
    model::Config,
};

/// A config as it is in the work tree, the index or a commit.
pub struct Project {
    pub layout: Layout,
    pub files: Box<dyn Files>,
    pub document: Document,
    pub config: Config,
}

impl Project {
    /// The config in the work tree.
    pub fn open(layout: &Layout) -> Result<Self> {
        Self::read(layout, Box::new(WorkTree))?.ok_or_else(|| layout.missing())
    }

    /// `None` when this version of the files has no such config.
    pub fn read(layout: &Layout, files: Box<dyn Files>) -> Result<Option<Self>> {
        files.text(layout.config())?.map(|text| Self::parse(layout, files, text)).transpose()
    }

    pub fn parse(layout: &Layout, files: Box<dyn Files>, text: Text) -> Result<Self> {
        let document = Document::parse(text)?;
        let config = document.config()?;
        debug!(
            "read {}: {} deployments, {} paths",
            document.text().name(),
            config.deployments.len(),
            config.entries.len()
        );
        Ok(Self { layout: layout.clone(), files, document, config })
    }

    /// What messages call the config.
    pub fn name(&self) -> &str {
        self.document.text().name()
    }
}
