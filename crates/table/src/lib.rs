//! Everything between a file and the evensplit engine, and back out to a file.
//!
//! This crate is internal to the `evensplit` command and Python package; its API may change.
//!
//! Data flows one way: [`read`] gives an [`Input`] of untyped cells, [`prepare`] types the columns
//! and turns them into features and rules, and [`Output`] writes the cells back with their groups.

mod array;
mod arrow;
mod cells;
mod error;
mod input;
mod limits;
mod prepare;
mod read;
mod series;
mod sizes;
mod typing;
mod write;

pub use array::{Array, Number};
pub use error::{Error, Message, Result};
pub use input::{Input, Table};
pub use prepare::{Labels, Pairs, Prepared, Selection, Skipped, Source, prepare, rules_for, rules_in};
pub use read::{ReadOptions, read, read_labels, read_pairs, read_problem};
pub use series::Series;
pub use sizes::parse_sizes;
pub use typing::{Column, DateOrder, Decimal, Kind, Values, format_date};
pub use write::{Output, check_writable, remove_unfinished_files, write_file};
