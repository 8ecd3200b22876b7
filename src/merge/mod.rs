//! The three-way merge, and what is built on it: merging two branches' configs, and a chart upgrade. No I/O.

mod branches;
mod three_way;

pub use branches::{Place, configs};
pub use three_way::{Merge, Side, three_way};
