//! Deals rows into groups of fixed sizes so that every group looks like the whole.
#![allow(dead_code, unused)]

mod control;
mod error;
mod memory;
mod options;
mod outcome;
mod problem;
mod rules;

pub use control::Control;
pub use error::{Conflict, Error, Result};
pub use memory::ensure_memory;
pub use options::{Effort, Kernel, Method, Options, Scale, Status};
pub use outcome::{Outcome, Score, TraceRow};
pub use problem::data::{Data, Element};
pub use problem::program::Problem;
pub use problem::sizes::Sizes;
pub use rules::{RuleCheck, Rules};

/// Deals the rows of `data` into groups that each look like the whole.
pub fn split(data: &Data, sizes: &Sizes, rules: &Rules, options: &Options) -> Result<Outcome> {
    Err(Error::Internal("this build has no engine".into()))
}

/// Judges anyone's split. `labels` give each row's group from 0; no group may be empty.
pub fn score(data: &Data, labels: &[usize], options: &Options) -> Result<Score> {
    Err(Error::Internal("this build has no engine".into()))
}

/// Solves a quadratic program with assignment constraints.
pub fn solve(problem: &Problem, sizes: &Sizes, rules: &Rules, options: &Options) -> Result<Outcome> {
    Err(Error::Internal("this build has no engine".into()))
}
