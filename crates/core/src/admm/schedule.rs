//! β and η from one iteration to the next.

use super::relaxation::Relaxation;
use crate::numeric::Real;
use crate::options::{Effort, Options};
use crate::watch::Watch;

/// Iterations between looks for oscillation.
const WINDOW: usize = 20;

/// Holds the caller's β and η, or raises `η/β` geometrically on a normalised problem.
#[derive(Debug)]
pub(super) struct Schedule {
    pub beta: f64,
    pub limit: usize,
    given_eta: Option<f64>,
/// The first `η/β`.
first: f64,
    /// How far `η/β` has risen: 0 at its first value, 1 at its last.
    phase: f64,
    /// The iterations that the rise is to take.
    length: usize,
    done: usize,
    /// The sum of gaps in this window, and their mean in the one before.
    gaps: (f64, f64),
    /// The seconds left when the first iteration ended, under a time limit.
    time: Option<f64>,
}

impl Schedule {
    pub fn new<T: Real>(options: &Options, problem: &Relaxation<T>) -> Self {
let one_column = problem.one_column;
// The prox sends all below 1.5 (η/β)^(2/3) to 0, which must spare the entries of the smallest group.
let share = problem.sizes.iter().copied().min().unwrap_or(1) as f64 / problem.rows() as f64;
        let length = match options.effort {
            Effort::Fast => 400,
            Effort::Normal => crate::knob("LEN", 2000.0) as usize,
            Effort::Best => 10_000,
        } / if one_column { 8 } else { 1 };
        let limit = options.max_iterations.unwrap_or(if options.beta.is_some() { 5 * length } else { 2 * length });
        Self {
            beta: options.beta.unwrap_or(crate::knob("BETA", 0.35)),
            limit,
            given_eta: options.eta,
            first: crate::knob("L0", (crate::knob("LC", 0.06) * share.powf(1.5)).min(0.002)), phase: 0.0,
            length: length.min(limit - limit / 5),
            done: 0,
            gaps: (0.0, f64::INFINITY),
            time: None,
        }
    }

    pub fn eta(&self) -> f64 {
        let (first, last) = (self.first, crate::knob("L1", 0.15));
        self.given_eta
            .unwrap_or_else(|| self.beta * (first * (last / first).powf(self.phase)).min(crate::knob("LMAX", 0.4)))
    }

    /// Whether η has stopped rising, so that small residuals mean the end.
    pub fn is_final(&self) -> bool {
        self.given_eta.is_some() || self.phase >= 1.25
    }

    /// `gap` is `‖Y - X‖²` per row.
    pub fn advance(&mut self, gap: f64, watch: &Watch) {
        self.done += 1;
        if self.given_eta.is_some() {
            return watch.progress(self.done as f64 / self.limit as f64);
        }
        self.phase += 1.0 / self.length as f64;
        // Under a time limit the rise must end in time: an X cut off early is no better than a shuffle.
        if let Some(left) = watch.remaining().map(|left| left.as_secs_f64()) {
            let all = *self.time.get_or_insert(left);
            self.phase = self.phase.max(1.15 * (1.0 - left / all.max(1e-9)) - 0.05);
        }
        watch.progress(self.phase);

        self.gaps.0 += gap;
        if self.done.is_multiple_of(WINDOW) {
            let mean = self.gaps.0 / WINDOW as f64;
            if crate::knob("LOG", 0.0) > 0.0 && self.done % 100 == 0 {
                eprintln!("{} gap {mean:.2e} beta {:.3} lam {:.4}", self.done, self.beta, self.eta() / self.beta);
            }
            // A wide gap that does not close is X and Y chasing each other. Past the end, any gap is.
            if (mean > crate::knob("GAP", 0.05) || self.phase > crate::knob("END", 1.0)) && mean > 0.7 * self.gaps.1 {
                self.beta *= 1.2;
            }
            self.gaps = (0.0, mean);
        }
    }
}
