//! Keeps the Helm values of every deployment of a release in one TOML file.

#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(test)]
mod arbitrary;
mod chart;
mod check;
mod cli;
mod error;
mod format;
mod log;
mod merge;
mod model;
mod ops;
mod parallel;
mod plugin;
mod progress;
mod secret;
mod store;

#[doc(hidden)]
pub use cli::run;
pub use error::{Error, Result};
