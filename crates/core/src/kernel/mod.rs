//! From rows to kernel values: exact tiles, and low-rank features.

mod columns;
mod features;
mod order;
mod sketch;
mod tile;
mod waves;

pub(crate) use sketch::Sketch;
pub(crate) use tile::Points;
pub(crate) use waves::Waves;

use rayon::prelude::*;

use crate::error::{Error, Result, ensure};
use crate::numeric::median;
use crate::numeric::rng::Rng;
use crate::options::{Kernel, Options, Scale};
use crate::problem::data::Data;
use crate::watch::Watch;
use columns::Columns;
use features::Features;

/// The part of a kernel that depends on the distance `d`.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Radial {
    None,
    /// `exp(-rate · d²)`.
    Gaussian {
        rate: f32,
    },
    /// `exp(-rate · d)`.
    Laplace {
        rate: f32,
    },
    /// `|x| + |y| - d`: the same MMD as `-d`, but positive semidefinite.
    Energy,
    /// `d²` itself, to find the bandwidth.
    Squared,
}

/// The rows with a kernel fitted to them: `k(x, y) = radial(|x - y|) + dot · x·y + extra(x)·extra(y)`.
///
/// Values are kept near 1 whatever the data's unit, so that `f32` neither overflows nor underflows.
#[derive(Clone)]
pub(crate) struct Space<'a> {
    data: &'a Data<'a>,
    points: Features,
    extra: Vec<Features>,
    radial: Radial,
    /// Under a bandwidth far beyond the distances, `f32` would see no difference between values so close to 1.
    /// The radial part is then this gain times `k(x, y) - k(x, 0) - k(0, y) + 1`, whose MMD is the same.
    flat: Option<f32>,
    dot: f32,
    /// The median length of the points that are not at the origin.
    reach: f64,
    /// The kernel in use, never `Auto`.
    pub kernel: Kernel,
    pub bandwidth: Option<f64>,
    /// What a kernel value of 1 is in the data's own unit.
    pub unit: f64,
}

impl<'a> Space<'a> {
    pub fn fit(data: &'a Data<'a>, options: &Options, watch: &Watch) -> Result<Self> {
        let standard = options.scale == Scale::Standard;
        let kernel = match options.kernel {
            Kernel::Auto if standard => Kernel::Blend,
            Kernel::Auto => Kernel::Gaussian,
            chosen => chosen,
        };
        if kernel == Kernel::Precomputed {
            ensure!(
                data.rows == data.columns,
                "a precomputed kernel must be square, but the data is {} x {}",
                data.rows,
                data.columns
            );
            ensure!(data.weights.is_none(), "column weights do not apply to a precomputed kernel; leave them out");
        }
        let moments = matches!(kernel, Kernel::Moments | Kernel::Blend);
        let standard = (standard || kernel == Kernel::Moments) && kernel != Kernel::Precomputed;
        let columns = Columns::survey(data, standard || moments, watch)?;
        let sample: Vec<_> = Rng::new(0).sample(data.rows, 63).iter().map(|&row| data.row(row as usize)).collect();
        let (mut points, length) = match kernel {
            Kernel::Linear | Kernel::Moments if standard => columns.standardised(),
            _ => columns.centred(&sample, standard),
        };
        let zoom = match kernel {
            Kernel::Gaussian | Kernel::Laplace | Kernel::Blend => {
                points.zoom(&sample, options.bandwidth.unwrap_or(0.0) / length)
            }
            _ => 1.0,
        };
        let length = length / zoom;

        let mut space = Self {
            data,
            points,
            extra: Vec::new(),
            radial: Radial::None,
            flat: None,
            dot: 0.0,
            reach: 1.0,
            kernel,
            bandwidth: None,
            unit: 1.0,
        };
        space.reach = space.typical_length();
        match kernel {
            Kernel::Precomputed => space.unit = columns.largest_magnitude(),
            Kernel::Linear => (space.dot, space.unit) = (1.0, length * length),
            Kernel::Energy => (space.radial, space.unit) = (Radial::Energy, length),
            Kernel::Moments => {
                space.add_moments(&columns, true, 1.0);
                space.unit = length * length;
            }
            _ => {
                let spread = space.fit_bandwidth(options.bandwidth, length, watch)?;
                if kernel == Kernel::Blend && columns.moments_trace() > 0.0 {
                    space.add_moments(&columns, standard && zoom == 1.0, spread / columns.moments_trace());
                }
            }
        }
        Ok(space)
    }

    /// Adds `weight` times the moments kernel. Standardised points already give its linear half.
    fn add_moments(&mut self, columns: &Columns, points_are_standard: bool, weight: f64) {
        self.extra.push(columns.standardised_squares().scaled(weight.sqrt()));
        if points_are_standard {
            self.dot = weight as f32;
        } else {
            self.extra.push(columns.standardised().0.scaled(weight.sqrt()));
        }
    }

    /// Sets the radial part, and returns its centred trace over n.
    fn fit_bandwidth(&mut self, given: Option<f64>, length: f64, watch: &Watch) -> Result<f64> {
        let needs_distances = given.is_none() || self.kernel == Kernel::Blend;
        let squares = if needs_distances { self.sample_squared_distances(watch)? } else { Vec::new() };
        let sigma = given.map_or_else(|| typical_distance(&squares), |given| given / length);
        self.bandwidth = Some(given.unwrap_or(sigma * length));
        let laplace = self.kernel == Kernel::Laplace;
        let (rate, span) =
            if laplace { (sigma.recip(), self.reach) } else { (0.5 / (sigma * sigma), self.reach.powi(2)) };
        let mut rate = rate.min(1e30);
        if given.is_some() && rate * span < 3e-3 && !self.has_classes() {
            // From this fall down, a wider bandwidth only scales the kernel.
            let fall = (rate * span).max(1e-12);
            (self.unit, self.flat, rate) = (rate * span, Some(fall.recip() as f32), fall / span);
        }
        self.radial =
            if laplace { Radial::Laplace { rate: rate as f32 } } else { Radial::Gaussian { rate: rate as f32 } };
        if self.kernel != Kernel::Blend || squares.is_empty() {
            return Ok(0.0);
        }
        let parts: Vec<f64> =
            squares.par_chunks(1 << 14).map(|chunk| chunk.iter().map(|d2| -(-rate * d2).exp_m1()).sum()).collect();
        let spread = parts.iter().sum::<f64>() / squares.len() as f64 * (1.0 - 1.0 / self.rows() as f64);
        Ok(spread * self.flat.map_or(1.0, f64::from))
    }

    fn typical_length(&self) -> f64 {
        let sample = self.gather(&Rng::new(0).sample(self.rows(), 256));
        let squares = sample.squared_norms.iter().map(|&square| f64::from(square)).filter(|&square| square > 0.0);
        median(&mut squares.collect::<Vec<_>>()).map_or(1.0, f64::sqrt)
    }

    /// Between all pairs of up to 2,048 rows, else within 128 random sets of 64.
    ///
    /// The sample ignores the seed, so that every split of the same data is judged by one kernel.
    fn sample_squared_distances(&mut self, watch: &Watch) -> Result<Vec<f64>> {
        self.radial = Radial::Squared;
        let n = self.rows();
        let mut rng = Rng::new(0);
        let sets: Vec<Vec<u32>> =
            if n <= 2048 { vec![(0..n as u32).collect()] } else { (0..128).map(|_| rng.sample(n, 64)).collect() };
        let within = |rows: &Vec<u32>| {
            let len = rows.len();
            let tile = self.matrix(rows, len, watch).ok_or(Error::Interrupted)?;
            Ok((0..len).flat_map(|i| &tile[i * len..][i + 1..len]).map(|&d2| f64::from(d2)).collect())
        };
        Ok(sets.par_iter().map(within).collect::<Result<Vec<Vec<f64>>>>()?.concat())
    }

    pub fn rows(&self) -> usize {
        self.data.rows
    }

    /// The multiply-adds in one kernel value's products.
    pub fn dimensions(&self) -> usize {
        if self.kernel == Kernel::Precomputed {
            return 0;
        }
        self.points.len() + self.extra.iter().map(Features::len).sum::<usize>()
    }

    /// Whether the kernel is, within a class, a plain dot product of [`dimensions`](Self::dimensions) features.
    pub fn is_linear(&self) -> bool {
        matches!(self.kernel, Kernel::Linear | Kernel::Moments)
    }

    /// What each feature counts for in the kernel's dot products. Empty if there are none.
    pub fn linear_gains(&self) -> Vec<f64> {
        let count = if self.dot == 0.0 && self.extra.is_empty() { 0 } else { self.dimensions() };
        (0..count).map(|j| if j < self.points.len() { self.dot.into() } else { 1.0 }).collect()
    }

    /// The kernel without its dot products.
    pub fn radial_part(&self) -> Self {
        Self { dot: 0.0, extra: Vec::new(), ..self.clone() }
    }

    /// Whether the radial part is 0 at the origin and grows with the distance from it.
    pub fn is_anchored(&self) -> bool {
        self.radial == Radial::Energy || self.flat.is_some()
    }

    /// Whether a few far rows may decide the radial part's MMD, so that a sample of rows cannot be trusted.
    pub fn has_heavy_rows(&self) -> bool {
        self.is_anchored() && self.points.longest > 100.0 * self.reach
    }

    pub fn has_classes(&self) -> bool {
        self.data.classes.is_some()
    }

    pub fn class(&self, row: u32) -> usize {
        self.data.classes.as_ref().map_or(0, |classes| classes[row as usize])
    }
}

/// The median distance; that of distinct rows where it is 0; and 1 where all rows are alike.
fn typical_distance(squares: &[f64]) -> f64 {
    let mut distances: Vec<f64> = squares.iter().map(|d2| d2.sqrt()).collect();
    let positive = |distances: &mut Vec<f64>| median(distances).filter(|&d| d > 0.0);
    positive(&mut distances).unwrap_or_else(|| {
        distances.retain(|&d| d > 0.0);
        positive(&mut distances).unwrap_or(1.0)
    })
}
