//! Keeps the Helm values of every deployment of a release in one TOML file.

#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(test)]
mod arbitrary;
mod error;
mod format;
mod log;
mod model;

pub use error::{Error, Result};
