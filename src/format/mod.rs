//! Text in and out: TOML with spans and in-place edits, YAML as Helm reads it, JSON, and encodings.

pub mod dotenv;
pub mod json;
mod text;
pub mod toml;
pub mod yaml;

pub use text::Text;
