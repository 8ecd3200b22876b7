//! Reading a repository with no checkout: through libgit2, and through the `git` program where that cannot.

mod index;
mod program;
mod repository;
mod tree;
mod version;

pub use program::Git;
pub use repository::{Commit, ObjectId, Repository};
pub use version::Version;
