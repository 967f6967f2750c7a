//! The l1/2 ADMM of Xie, Gu and Liu, "Convergence-Guaranteed Algorithms for l1/2-Regularized Quadratic
//! Programs with Assignment Constraints". `docs/method.md` lists our corrections.
//!
//! Matrices with a column per group are stored group after group.

mod iterate;
mod products;
mod prox;
mod relaxation;
mod round;
mod schedule;

pub(crate) use relaxation::Relaxation;
pub(crate) use schedule::Share;

use crate::error::Result;
use crate::memory::ensure_memory;
use crate::numeric::Real;
use crate::numeric::rng::Rng;
use crate::options::{Options, Status};
use crate::outcome::TraceRow;
use crate::watch::Watch;
use iterate::Iterate;
use schedule::Schedule;

pub(crate) struct Solution {
    /// Each row's group. With one column, group 0 is the chosen rows and group 1 the rest.
    pub labels: Vec<u32>,
    pub status: Status,
    pub rounded: bool,
    pub iterations: usize,
    pub trace: Vec<TraceRow>,
}

/// Refuses a job whose iterates would not fit beside an operator of this many entries.
pub(crate) fn ensure_room(n: usize, m: usize, operator: usize, options: &Options) -> Result<()> {
    let width = if options.beta.is_some() { 8.0 } else { 4.0 };
    let bytes = width * (12.0 * n as f64 * m as f64 + 3.0 * operator as f64);
    ensure_memory(bytes, &format!("ADMM on {n} rows in {m} groups"), "choose method search, or fewer groups")
}

/// Runs Algorithm 1 on the problem as given if `options` has beta and eta, and else on a schedule.
pub(crate) fn solve<T: Real>(
    problem: Relaxation<T>,
    share: Share,
    options: &Options,
    rng: &mut Rng,
    watch: &Watch,
) -> Solution {
    let schedule = Schedule::new(options, &problem, share);
    if options.beta.is_some() {
        run(&problem.convert::<f64>(1.0), schedule, options, rng, watch)
    } else {
        run(&problem.normalised(rng, watch), schedule, options, rng, watch)
    }
}

fn run<T: Real>(
    problem: &Relaxation<T>,
    mut schedule: Schedule,
    options: &Options,
    rng: &mut Rng,
    watch: &Watch,
) -> Solution {
    let tolerance = options.tolerance.unwrap_or(1e-6);
    let mut state = Iterate::random(problem, schedule.limit, rng);
    let (mut trace, mut iterations, mut unchanged) = (Vec::new(), 0, 0);
    // X at the end of η's rise, since a herd of flips in overtime can ruin the last one.
    let mut risen = None;
    let status = loop {
        if iterations == schedule.limit {
            break Status::IterationLimit;
        }
        if watch.stop() {
            break watch.stopped().unwrap_or(Status::TimeLimit);
        }
        iterations += 1;
        let (beta, eta) = (schedule.beta, schedule.eta());

        let x = state.update_x(beta, eta, schedule.lift());
        let objective = state.update_b(beta, options.trace);
        let gap = state.update_y_and_dual(beta);
        let p = beta * gap;
        let h = state.update_ay(beta, options.trace || p <= tolerance, watch);

        if options.trace {
            trace.push(TraceRow {
                iteration: iterations,
                h,
                p,
                distance_to_binary: state.distance_to_binary(),
                fraction_non_binary: x.non_binary as f64 / state.x.len() as f64,
                dual_norm: state.dual_norm(),
                objective: problem.scale * objective + problem.offset,
                beta,
                eta,
            });
        }
        // One assignment three times running is a fixed point, with h = p = 0: the finite stop.
        unchanged = if x.changed == 0 && x.non_binary == 0 { unchanged + 1 } else { 0 };
        if (unchanged >= 2 && state.assignment().is_some()) || (h.max(p).max(gap) <= tolerance && schedule.is_final()) {
            break Status::Converged;
        }
        if !gap.is_finite() {
            // Only a given beta can be so small that the iterates overflow. No later step recovers.
            break Status::IterationLimit;
        }
        schedule.advance(gap * gap / problem.mass(), watch);
        if risen.is_none() && schedule.has_risen() {
            risen = Some(state.preferences());
        }
    };
    let exact = state.assignment();
    let rounded = exact.is_none();
    let labels = exact.unwrap_or_else(|| {
        let round = |preferences: &[f32]| round::to_sizes(preferences, problem.rows(), &problem.sizes, watch);
        let last = round(&state.preferences());
        match risen.map(|preferences| round(&preferences)) {
            Some(earlier) if state.value_of(&earlier) < state.value_of(&last) => earlier,
            _ => last,
        }
    });
    Solution { labels, status, rounded, iterations, trace }
}

#[cfg(test)]
mod tests;
