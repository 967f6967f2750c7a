//! Deals rows into groups of fixed sizes so that every group looks like the whole: mini-batches, folds,
//! treatment arms, lab plates.
//!
//! There are three calls. [`split`] makes matched groups, [`score`] judges anyone's groups, and [`solve`]
//! takes the quadratic program beneath them in its general form. Numbers go in and groups come out: this
//! crate reads no files, prints nothing and keeps no global threads.

mod admm;
mod control;
mod error;
mod kernel;
mod memory;
mod numeric;
mod options;
mod outcome;
mod problem;
mod rules;
mod score;
mod search;
mod solve;
mod split;
mod watch;

pub use control::Control;
pub use error::{Conflict, Error, Result};
pub use memory::ensure_memory;
pub use options::{Effort, Kernel, Method, Options, Scale, Status};
pub use outcome::{Outcome, Score, TraceRow};
pub use problem::data::{Data, Element};
pub use problem::program::Problem;
pub use problem::sizes::Sizes;
pub use rules::{RuleCheck, Rules};
pub use score::score;
pub use solve::solve;
pub use split::split;

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/rust.md")]
struct Manual;
