//! Swap search on a dense block: pricing, descent and annealing.
//!
//! A small job is one block. A large one is cut into blocks by `split` and `solve`, which fold the
//! rest of the problem into the block's linear term.

mod anneal;
mod block;
mod chain;
mod chains;
mod pricing;
mod state;
mod trade;

pub(crate) use block::{Block, arrange, padded};
pub(crate) use chain::Chain;
pub(crate) use chains::{best_of_chains, scout};
pub(crate) use pricing::Priced;

#[cfg(test)]
mod tests;
