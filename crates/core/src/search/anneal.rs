//! Annealing, at temperatures read from the problem's own swap prices.

use super::chain::Chain;
use super::pricing::Priced;
use crate::numeric::median;

/// An annealing schedule. Temperatures are multiples of the typical price of leaving a local minimum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Heat {
    pub sweeps: usize,
    pub from: f64,
    pub to: f64,
}

impl Heat {
    pub fn new(sweeps: usize) -> Self {
        Self { sweeps, from: crate::knob("HOT", 0.4), to: crate::knob("COLD", 0.08) }
    }
}

impl<T: Priced> Chain<'_, '_, T> {
    /// Descends, anneals, and ends in a local minimum no worse than the best state that it met.
    pub fn anneal(&mut self, heat: Heat, progress: impl Fn(f64)) {
        self.descend(crate::knob("PRE", 4.0) as usize);
        let step = self.typical_step();
        let sweeps = if step > 0.0 { heat.sweeps } else { 0 };
        let mut frozen = 0; let mut t = step * 0.3; let (r0, r1) = (crate::knob("R0", 0.0), crate::knob("R1", 0.005)); let nn = self.peers.len() as f64;
        for sweep in 0..sweeps {
            if sweep % 4 == 0 && self.watch.stop() {
                break;
            }
            let done = sweep as f64 / sweeps as f64;
            let up = self.uphill;
let moves = self.sweep(if r0 > 0.0 { t } else { step * heat.from * (heat.to / heat.from).powf(done) });
if r0 > 0.0 { let want = nn * r0 * (r1 / r0).powf(done); let got = (self.uphill - up) as f64;
 t *= ((20.0 / sweeps as f64).clamp(0.002, 0.3) * ((want - got) / want).max(-2.0)).exp();
 if sweep % (sweeps / 8).max(1) == 0 && crate::knob("LOG", 0.0) > 0.0 { eprintln!("{sweep} t={:.3} rate={:.4} v={}", t / step, got / nn, self.state.value / step); } }
            frozen = if moves == 0 { frozen + 1 } else { 0 };
            if frozen > 20 + sweeps / 10 {
                break;
            }
            if sweep % 128 == 127 {
                self.refresh();
                progress(done);
            }
        }
        self.descend(100);
        let (value, labels) = std::mem::replace(&mut self.best, (f64::INFINITY, Vec::new()));
        if value < self.state.value - self.tiny {
            self.restore(value, &labels);
            self.descend(100);
        }
    }

    /// The median, over units, of the cheapest swap uphill.
    fn typical_step(&mut self) -> f64 {
        let movable = self.peers.len();
        let mut steps = Vec::new();
        for i in (0..movable).step_by(movable.div_ceil(128).max(1)) {
            let cheapest = self.partner(i, 0.0, f64::INFINITY, 4.0 * self.tiny);
            // A unit with no allowed swap can still be traded, at about the price of any exchange.
            let j = cheapest.unwrap_or_else(|| self.rng.below(movable));
            let (a, c) = (self.state.labels[i], self.state.labels[j]);
            if a != c {
                steps.push(self.state.price(&[i], a, &[j], c).abs());
            }
        }
        steps.retain(|&step| step > self.tiny);
        median(&mut steps).unwrap_or(0.0)
    }
}
