//! The MMD² from the groups' mean features: exact for the kernel's dot products, and by waves for the rest.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::exact::Grouping;
use crate::error::Result;
use crate::kernel::{Space, Waves};
use crate::numeric::simd::vectorized;
use crate::numeric::{add_scaled, dot, sum_of};
use crate::watch::Watch;

pub(super) struct Distances {
    /// The MMD² under the kernel's dot products, and their centred trace over n.
    pub linear: f64,
    pub variance: f64,
    /// Each wave's estimate of the MMD² under the radial part.
    pub by_wave: Vec<f64>,
}

/// Per feature, over some groups: their sum, and the sums of their means and of their squared means.
struct Totals {
    sum: Vec<f64>,
    means: Vec<f64>,
    squared_means: Vec<f64>,
}

pub(super) fn distances(space: &Space, grouping: &Grouping, waves: &Waves, watch: &Watch) -> Result<Distances> {
    let (n, m, gains) = (space.rows() as f64, grouping.sizes.len() as f64, space.linear_gains());
    let (d, count) = (gains.len(), waves.weights.len());
    // The features are the plain ones, sines, cosines, and last a row's dot product with itself.
    let width = d + 2 * count + 1;
    let done = AtomicUsize::new(0);
    let add_up = |rows: &[u32]| {
        let mut sum = vec![0.0; width];
        for rows in rows.chunks(128) {
            watch.proceed()?;
            let points = space.gather(rows);
            vectorized(
                #[inline(always)]
                || {
                    for row in points.values().chunks(d.max(1)).filter(|_| d > 0) {
                        sum.iter_mut().zip(row).for_each(|(sum, &value)| *sum += f64::from(value));
                    }
                    if d > 0 {
                        sum[width - 1] += sum_of(points.values(), |value| f64::from(value).powi(2));
                    }
                },
            );
            sum[d..].iter_mut().zip(waves.sums(&points)).for_each(|(sum, value)| *sum += f64::from(value));
        }
        watch.progress((done.fetch_add(rows.len(), Relaxed) + rows.len()) as f64 / n);
        Ok(sum)
    };
    let group = |&row: &u32| grouping.labels[row as usize];
    let of_groups = |groups: &[&[u32]]| {
        let mut totals = Totals::zero(width);
        for rows in groups {
            let parts: Vec<Vec<f64>> = rows.par_chunks(stretch(rows.len(), 1024)).map(add_up).collect::<Result<_>>()?;
            totals.add_group(&parts, grouping.sizes[group(&rows[0]) as usize]);
        }
        Ok(totals)
    };

    // The kernel is 0 between classes, so each class has features of its own.
    let mut order = grouping.members().concat();
    order.sort_by_key(|&row| space.class(row));
    let (mut mmd2, mut variance) = (vec![0.0; width], 0.0);
    for class in order.chunk_by(|&a, &b| space.class(a) == space.class(b)) {
        let groups: Vec<&[u32]> = class.chunk_by(|a, b| group(a) == group(b)).collect();
        let parts: Vec<Totals> = groups.par_chunks(stretch(groups.len(), 1)).map(of_groups).collect::<Result<_>>()?;
        let Totals { sum, means, squared_means } = parts.iter().fold(Totals::zero(width), Totals::plus);
        for (j, mmd2) in mmd2.iter_mut().enumerate() {
            *mmd2 += (squared_means[j] - 2.0 * means[j] * sum[j] / n) / m + (sum[j] / n).powi(2);
        }
        variance += (sum[width - 1] - dot(&sum[..d], &sum[..d]) / n) / n;
    }
    let by_wave = (0..count).map(|k| waves.weights[k] * (mmd2[d + k] + mmd2[d + count + k])).collect();
    Ok(Distances { linear: dot(&gains, &mmd2), variance, by_wave })
}

/// Cuts work into at most 64 parts, whatever the threads, so that sums keep their order.
fn stretch(len: usize, least: usize) -> usize {
    len.div_ceil(64).max(least)
}

impl Totals {
    fn zero(width: usize) -> Self {
        Self { sum: vec![0.0; width], means: vec![0.0; width], squared_means: vec![0.0; width] }
    }

    fn add_group(&mut self, parts: &[Vec<f64>], size: usize) {
        for j in 0..self.sum.len() {
            let sum: f64 = parts.iter().map(|part| part[j]).sum();
            self.sum[j] += sum;
            self.means[j] += sum / size as f64;
            self.squared_means[j] += (sum / size as f64).powi(2);
        }
    }

    fn plus(mut self, other: &Self) -> Self {
        add_scaled(&mut self.sum, 1.0, &other.sum);
        add_scaled(&mut self.means, 1.0, &other.means);
        add_scaled(&mut self.squared_means, 1.0, &other.squared_means);
        self
    }
}
