//! Searching a block that is the whole problem: several chains, of which the best wins.

use rayon::prelude::*;

use super::anneal::Heat;
use super::block::Block;
use super::chain::Chain;
use super::pricing::Priced;
use crate::numeric::rng::Rng;
use crate::options::Effort;
use crate::rules::{Ledger, Plan, Start};
use crate::watch::Watch;

/// Improves `start`, and returns the number of sweeps made.
pub(crate) fn best_of_chains<T: Priced>(
    block: &Block<T>,
    plan: &Plan,
    start: &mut Start,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    let n = block.len();
    // Budgets are in swaps priced. A tiny problem gains more from many short chains than from two long ones.
    let (budget, longest, least) = match effort {
        Effort::Fast => (1e8, 200.0, 10.0),
        Effort::Normal => (crate::knob("BUDGET", 1e9), 4000.0, 60.0),
        Effort::Best => (2e10, 60_000.0, 200.0),
    };
    let sweeps = (budget / (n * n) as f64).clamp(least, longest) as usize;
    let chains = if n <= 40 { 16 } else { 2 };
    let mut heat = Heat::new(2 * sweeps / chains);
    let mut best = (block.value(&in_block(block, start)), start.clone());
    let mut total = 0;
    let until_limit = effort == Effort::Best && watch.remaining().is_some();
    if let Some(left) = watch.remaining() {
        // A schedule cut off while hot is worthless, so a limit that could bind gets a trial first.
        if until_limit || left.as_secs_f64() < 2e-9 * (sweeps * n * (n + 300)) as f64 {
            heat.sweeps = heat.sweeps.min(40);
        }
    }
    let mut owed = if until_limit { usize::MAX } else { 2 * sweeps / chains };
    loop {
        let (began, width) = (watch.seconds(), if until_limit { rayon::current_num_threads() } else { chains });
        let streams: Vec<(usize, Rng)> = (0..width).map(|chain| (chain, rng.fork())).collect();
        let run = |(chain, rng): (usize, Rng)| run_chain(block, plan, start, chain > 1, heat, rng, watch);
        for (value, result, sweeps) in streams.into_par_iter().map(run).collect::<Vec<_>>() {
            total += sweeps;
            if value < best.0 {
                best = (value, result);
            }
        }
        let Some(left) = watch.remaining().filter(|_| heat.sweeps < owed && !watch.stop()) else { break };
        let affordable = left.as_secs_f64() / (watch.seconds() - began).max(1e-6) * heat.sweeps as f64;
        let next = if until_limit { (0.9 * affordable).min(30.0 * heat.sweeps as f64) } else { 0.9 * affordable };
        heat.sweeps = (next as usize).clamp(20, owed.max(20));
        if heat.sweeps < owed && !until_limit {
            owed = usize::MAX;
        }
    }
    *start = best.1;
    total
}

fn in_block<T>(block: &Block<T>, start: &Start) -> Vec<u32> {
    block.ids.iter().map(|&unit| start.labels[unit as usize]).collect()
}

fn run_chain<T: Priced>(
    block: &Block<T>,
    plan: &Plan,
    start: &Start,
    afresh: bool,
    heat: Heat,
    mut rng: Rng,
    watch: &Watch,
) -> (f64, Start, u64) {
    let units = &plan.units;
    // Rules can cut the assignments into islands, and another deal may land on a better one.
    let other = afresh.then(|| plan.start(&units.follow(rng.permutation(units.total_rows())), &mut rng, watch));
    let other =
        other.and_then(Result::ok).filter(|other| other.sizes == start.sizes && other.strictness >= start.strictness);
    let mut start = other.unwrap_or_else(|| start.clone());

    let mut ledger =
        Ledger::new(units, start.sizes.clone(), start.strictness).filled((0..).zip(start.labels.iter().copied()));
    let mut chain = Chain::new(block, &in_block(block, &start), &mut ledger, &mut rng, watch);
    chain.anneal(
        heat,
        |done| if watch.remaining().is_some() { watch.progress_by_clock() } else { watch.progress(done) },
    );
    block.ids.iter().zip(chain.labels()).for_each(|(&unit, &group)| start.labels[unit as usize] = group);
    (block.value(chain.labels()), start, chain.sweeps)
}
