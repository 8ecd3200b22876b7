//! YAML as Helm reads it: go-yaml's YAML 1.1 scalars, then JSON's data model.

mod comment;
mod events;
mod read;
mod scalar;
mod warning;
mod write;

pub use comment::description;
pub use read::{Stream, read};
pub use write::{needs_escape, write};

#[cfg(test)]
mod tests;
