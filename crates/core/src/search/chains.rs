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
/// Sweeps in a run that only looks for a basin.
const SCOUT: usize = 8;
/// A cautious guess at the seconds that pricing a swap takes.
const PACE: f64 = 4e-9;

/// Replaces `start` by the best of some short runs from other starts, and returns the number of sweeps made.
///
/// Annealing cannot leave a deep basin, such as a clustering with its largest group on the wrong cluster.
pub(crate) fn scout<T: Priced>(
    block: &Block<T>,
    plan: &Plan,
    start: &mut Start,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    let in_time = watch.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64() / (PACE * sweep_cost(block)));
    let scouts = ((planned_sweeps(block, effort) as f64).min(in_time) as usize / (8 * SCOUT)).min(32);
    let mut contest = Contest::new(block, plan, start, watch);
    contest.run(start, scouts, SCOUT, |_| true, rng);
    *start = contest.best.1;
    contest.sweeps
}

/// Improves `start`, and returns the number of sweeps made.
pub(crate) fn best_of_chains<T: Priced>(
    block: &Block<T>,
    plan: &Plan,
    start: &mut Start,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    // A tiny problem gains more from many short chains than from two long ones. Rules can cut it into islands,
    // and another deal may land on a better one.
    let tiny = block.len() <= 40;
    let (chains, redeal) = (if tiny { 16 } else { 2 }, |chain| tiny && chain > 1);
    let planned = planned_sweeps(block, effort) * 2 / chains;
    let mut contest = Contest::new(block, plan, start, watch);

    let left = || watch.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64());
    let wanted = if effort == Effort::Best && left().is_finite() { usize::MAX } else { planned };
    if left() > PACE * sweep_cost(block) * wanted as f64 * chains as f64 {
        contest.run(start, chains, planned, redeal, rng);
    } else {
        // A schedule cut off while hot is worthless, so each run is sized by the pace of the one before.
        let (chains, mut sweeps) = (rayon::current_num_threads(), TRIAL.min(wanted));
        loop {
            let began = watch.seconds();
            contest.run(start, chains, sweeps, redeal, rng);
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

/// In swaps priced. A visit to a unit costs about 200 beyond its row.
fn sweep_cost<T: Priced>(block: &Block<T>) -> f64 {
    (block.len() * (block.len() + 200)) as f64
}

/// For each of two chains.
fn planned_sweeps<T: Priced>(block: &Block<T>, effort: Effort) -> usize {
    let (budget, least, most) = match effort {
        Effort::Fast => (6e7, 10.0, 400.0),
        Effort::Normal => (6e8, 60.0, 6000.0),
        Effort::Best => (1.2e10, 200.0, 60_000.0),
    };
    (budget / sweep_cost(block)).clamp(least, most) as usize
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

impl<'a, T: Priced> Contest<'a, T> {
    fn new(block: &'a Block<T>, plan: &'a Plan<'a>, start: &Start, watch: &'a Watch) -> Self {
        Self { block, plan, watch, best: (block.value(&in_block(block, start)), start.clone()), sweeps: 0 }
    }

    /// `redeal` tells which chains leave from a start of their own.
    fn run(
        &mut self,
        start: &Start,
        chains: usize,
        sweeps: usize,
        redeal: impl Fn(usize) -> bool + Sync,
        rng: &mut Rng,
    ) {
        let streams: Vec<Rng> = (0..chains).map(|_| rng.fork()).collect();
        let run = |(chain, mut rng): (usize, Rng)| {
            let other = redeal(chain).then(|| self.plan.another(start, &mut rng, self.watch)).flatten();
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
