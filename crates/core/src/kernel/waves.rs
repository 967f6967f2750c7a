//! Random Fourier features: the radial part of the kernel as a mean over waves.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::{Points, Radial, Space};
use crate::numeric::linalg::{times, view};
use crate::numeric::median;
use crate::numeric::rng::Rng;
use crate::numeric::simd::{sine_and_cosine_less_1, vectorized};

/// On average over waves, `radial(x, y) = weight · (sin ωx · sin ωy + cos ωx · cos ωy)`.
pub(crate) struct Waves<'a> {
    space: &'a Space<'a>,
    /// Each wave's ω, in turns.
    frequencies: Vec<f32>,
    pub weights: Vec<f64>,
}

impl<'a> Waves<'a> {
    /// There are none if the kernel has no radial part.
    pub fn new(space: &'a Space<'a>, count: usize, rng: &mut Rng) -> Self {
        let d = space.points.len();
        let count = if space.radial == Radial::None || d == 0 { 0 } else { count };
        let reach = if count > 0 { typical_length(space, rng) } else { 1.0 };
        let (mut frequencies, mut weights) = (Vec::with_capacity(count * d), Vec::new());
        for _ in 0..count {
            let (scale, weight) = draw_scale(space.radial, reach, rng);
            // Faster waves would only sample the rounding of f32.
            frequencies.extend((0..d).map(|_| (rng.normal() * scale.min(1e5 / reach) / TAU) as f32));
            weights.push(weight);
        }
        Self { space, frequencies, weights }
    }

    /// Adds up the points' sines for every wave, and then their cosines.
    pub fn sums(&self, points: &Points) -> Vec<f32> {
        let (count, d) = (self.weights.len(), self.space.points.len());
        let mut sums = vec![0.0; 2 * count];
        let turns = times(self.space.parts(points).0, view(&self.frequencies, count, d).transpose());
        let (sines, cosines) = sums.split_at_mut(count);
        vectorized(
            #[inline(always)]
            || {
                for turns in turns.chunks(count.max(1)) {
                    for ((sines, cosines), &turns) in sines.iter_mut().zip(cosines.iter_mut()).zip(turns) {
                        let (sine, cosine) = sine_and_cosine_less_1(turns);
                        (*sines, *cosines) = (*sines + sine, *cosines + cosine);
                    }
                }
            },
        );
        // The energy kernel is 0 at the origin, and so are its features.
        if self.space.radial != Radial::Energy {
            cosines.iter_mut().for_each(|sum| *sum += points.len() as f32);
        }
        sums
    }
}

/// What to multiply a standard normal direction by, and the weight that makes the wave unbiased.
fn draw_scale(radial: Radial, reach: f64, rng: &mut Rng) -> (f64, f64) {
    match radial {
        Radial::Gaussian { rate } => ((2.0 * f64::from(rate)).sqrt(), 1.0),
        Radial::Laplace { rate } => (f64::from(rate) / rng.normal().abs(), 1.0),
        _ => {
            // The energy kernel's spectrum is 1/ω², which is sampled through a Cauchy distribution.
            let cauchy = (FRAC_PI_2 * rng.unit()).tan().max(1e-3);
            (cauchy / reach, FRAC_PI_2.sqrt() * reach * (1.0 + cauchy.powi(-2)))
        }
    }
}

/// The median distance from the origin, of rows that are not on it.
fn typical_length(space: &Space, rng: &mut Rng) -> f64 {
    let sample = space.gather(&rng.sample(space.rows(), 256));
    let squares = sample.squared_norms.iter().map(|&square| f64::from(square)).filter(|&square| square > 0.0);
    median(&mut squares.collect::<Vec<_>>()).map_or(1.0, f64::sqrt)
}
