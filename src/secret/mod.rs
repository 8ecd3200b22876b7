//! Secrets: how a config refers to them, and how they are fetched and stored.

pub mod age;
pub mod backend;
pub mod cache;
pub mod mask;
pub mod reference;
mod resolver;
pub mod suspect;
mod value;

pub use reference::{Names, Reference};
pub use resolver::Resolver;
pub use value::Secret;
