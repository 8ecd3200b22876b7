//! Bounds on input, far above real use, that keep memory and the stack finite. `docs/limits.md` lists them.

/// Bytes in any one file that hvm reads.
pub const FILE_BYTES: usize = 32 << 20;

/// Keys in a path, and levels of lists and maps in a value or a document.
pub const DEPTH: usize = 64;

/// Values in one TOML file, or in one YAML file once its aliases are expanded.
pub const VALUES: usize = 1_000_000;

/// Bytes that one YAML file may grow by when its aliases, and the path of each value, are written out.
pub const YAML_GROWTH_BYTES: usize = 64 << 20;

/// Deployments in one chain of `extends`.
pub const EXTENDS: usize = 32;
