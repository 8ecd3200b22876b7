//! Bringing values in from Helm values files and from the Python helm-values-manager.

pub mod python;
mod values;

pub use values::{SensitiveGlobs, ValuesFile};

/// What an import did, and what the user should know.
#[derive(Debug, Default)]
pub struct Report {
    pub values: usize,
    pub secrets: usize,
    pub warnings: Vec<String>,
}
