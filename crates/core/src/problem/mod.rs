//! What a caller hands over: rows, sizes and quadratic programs.

pub(crate) mod data;
pub(crate) mod operator;
pub(crate) mod program;
pub(crate) mod sizes;
