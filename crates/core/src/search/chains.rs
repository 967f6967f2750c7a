//! Searching a block that is the whole problem: several chains, of which the best wins.

use rayon::prelude::*;

use super::block::Block;
use super::chain::Chain;
use super::pricing::Priced;
use crate::numeric::rng::Rng;
use crate::options::Effort;
use crate::rules::{Ledger, Plan, Start};
use crate::watch::Watch;

/// Sweeps in a trial run that measures the pace.
const TRIAL: usize = 30;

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
    // The budget is in swaps priced, and a visit to a unit costs about 200 beyond its row.
    let cost = (n * (n + 200)) as f64;
    let (budget, least, most) = match effort {
        Effort::Fast => (6e7, 10.0, 400.0),
        Effort::Normal => (6e8, 60.0, 6000.0),
        Effort::Best => (1.2e10, 200.0, 60_000.0),
    };
    // A tiny problem gains more from many short chains than from two long ones.
    let chains = if n <= 40 { 16 } else { 2 };
    let planned = (budget / cost).clamp(least, most) as usize * 2 / chains;
    let mut contest =
        Contest { block, plan, watch, best: (block.value(&in_block(block, start)), start.clone()), sweeps: 0 };

    let left = || watch.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64());
    let wanted = if effort == Effort::Best && left().is_finite() { usize::MAX } else { planned };
    if left() > 4e-9 * cost * wanted as f64 * chains as f64 {
        contest.run(start, chains, planned, rng);
    } else {
        // A schedule cut off while hot is worthless, so each run is sized by the pace of the one before.
        let (chains, mut sweeps) = (rayon::current_num_threads(), TRIAL.min(wanted));
        loop {
            let began = watch.seconds();
            contest.run(start, chains, sweeps, rng);
            if sweeps == wanted || watch.stop() {
                break;
            }
            let affordable = 0.9 * left() / (watch.seconds() - began) * sweeps as f64;
            sweeps = (affordable as usize).clamp(TRIAL, 30 * sweeps.max(TRIAL)).min(wanted);
        }
    }
    *start = contest.best.1;
    contest.sweeps
}

fn in_block<T>(block: &Block<T>, start: &Start) -> Vec<u32> {
    block.ids.iter().map(|&unit| start.labels[unit as usize]).collect()
}

struct Contest<'a, T> {
    block: &'a Block<T>,
    plan: &'a Plan<'a>,
    watch: &'a Watch,
    best: (f64, Start),
    sweeps: u64,
}

impl<T: Priced> Contest<'_, T> {
    fn run(&mut self, start: &Start, chains: usize, sweeps: usize, rng: &mut Rng) {
        let streams: Vec<Rng> = (0..chains).map(|_| rng.fork()).collect();
        let run = |(chain, mut rng): (usize, Rng)| {
            // Rules can cut a tiny problem into islands, and another deal may land on a better one.
            let other =
                (chain > 1 && self.block.len() <= 40).then(|| self.plan.another(start, &mut rng, self.watch)).flatten();
            self.chain(other.unwrap_or_else(|| start.clone()), sweeps, rng)
        };
        for (value, result, made) in streams.into_par_iter().enumerate().map(run).collect::<Vec<_>>() {
            self.sweeps += made;
            if value < self.best.0 {
                self.best = (value, result);
            }
        }
    }

    fn chain(&self, mut start: Start, sweeps: usize, mut rng: Rng) -> (f64, Start, u64) {
        let Self { block, watch, .. } = *self;
        let mut ledger = Ledger::new(&self.plan.units, start.sizes.clone(), start.strictness)
            .filled((0..).zip(start.labels.iter().copied()));
        let mut chain = Chain::new(block, &in_block(block, &start), &mut ledger, &mut rng, watch);
        chain.anneal(sweeps, |done| {
            if watch.remaining().is_some() { watch.progress_by_clock() } else { watch.progress(done) }
        });
        block.ids.iter().zip(chain.labels()).for_each(|(&unit, &group)| start.labels[unit as usize] = group);
        (block.value(chain.labels()), start, chain.sweeps)
    }
}
