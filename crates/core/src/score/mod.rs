//! `score`: how well groups match the whole.
//!
//! `mmd2 = 1/m Σ_g v_gᵀ K v_g`, where `v_g` is `1/s_g` on the group less `1/n` everywhere. It is tiny
//! beside K's entries, so sampling those would drown it. Both estimators sample differences instead.

mod estimate;
mod exact;
mod means;

use std::time::Duration;

use crate::error::{Result, ensure};
use crate::kernel::Space;
use crate::numeric::rng::Rng;
use crate::options::{Effort, Kernel, Options};
use crate::outcome::Score;
use crate::problem::data::Data;
use crate::watch::{self, Watch};
use estimate::Estimate;
use exact::Grouping;

/// How much work a score may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Care {
    /// The caller has cancelled, and waits.
    Hurried,
    /// Little beside the split that it reports on.
    Brief(Effort),
    /// The score is all that was asked for.
    Full(Effort),
}

impl Care {
    /// The most rows scored exactly, and how many samples to take beyond, relative to the fewest.
    fn budget(self) -> (usize, usize) {
        match self {
            Self::Hurried => (3000, 1),
            Self::Brief(Effort::Fast) => (5000, 1),
            Self::Brief(Effort::Normal) | Self::Full(Effort::Fast) => (5000, 2),
            Self::Brief(Effort::Best) => (20_000, 4),
            Self::Full(Effort::Normal) => (20_000, 8),
            Self::Full(Effort::Best) => (100_000, 32),
        }
    }
}

/// Judges anyone's split. `labels` give each row's group from 0; no group may be empty.
///
/// The score is exact up to 20,000 rows (5,000 at [`Effort::Fast`], 100,000 at [`Effort::Best`]), and for
/// the linear, moments and precomputed kernels at any size. Beyond, it is an unbiased estimate with a standard error.
pub fn score(data: &Data, labels: &[usize], options: &Options) -> Result<Score> {
    watch::run(options, |watch| {
        let n = data.rows;
        ensure!(labels.len() == n, "{} labels for {n} rows; give one per row", labels.len());
        let mut sizes = vec![0; labels.iter().max().map_or(0, |&last| last.min(n) + 1)];
        labels.iter().filter(|&&group| group < n).for_each(|&group| sizes[group] += 1);
        if let Some(empty) = sizes.iter().position(|&size| size == 0) {
            ensure!(false, "group {empty} has no rows; number the groups from 0, without gaps");
        }
        let labels: Vec<u32> = labels.iter().map(|&group| group as u32).collect();
        let watch = watch.stage(0.0, 1.0, Duration::ZERO).essential();
        let space = Space::fit(data, options, &watch)?;
        measure(&space, &labels, &sizes, Care::Full(options.effort), &mut Rng::new(options.seed), &watch)
    })
}

/// A cautious guess at how long a brief score takes, to keep free under a time limit.
pub(crate) fn time_needed(space: &Space) -> Duration {
    let n = space.rows() as f64;
    let entries = if n <= 5000.0 || space.kernel == Kernel::Precomputed { n * n / 2.0 } else { n * 700.0 };
    Duration::from_secs_f64(0.003 + entries * (space.dimensions() as f64 + 40.0) / 4e10)
}

pub(crate) fn measure(
    space: &Space,
    labels: &[u32],
    sizes: &[usize],
    care: Care,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Score> {
    let n = labels.len();
    let grouping = Grouping::new(labels, sizes);
    let (exact_rows, samples) = care.budget();
    // A precomputed kernel has been read whole already.
    let exact_rows = if space.kernel == Kernel::Precomputed { n } else { exact_rows };
    let exact = n <= exact_rows || space.is_linear() || sizes.len() == 1 || sizes.len() == n;
    let (mmd2, variance) = if space.is_linear() {
        estimate::by_waves(space, &grouping, 0, rng, watch)?
    } else if n <= exact_rows {
        let sums = exact::all_pairs(space, &(0..n as u32).collect::<Vec<_>>(), &grouping, watch)?;
        (Estimate::exact(sums.mmd2), Estimate::exact(sums.variance(n)))
    } else {
        estimate::mmd2_and_variance(space, &grouping, samples, rng, watch)?
    };

    // What a shuffle gives, per unit of variance.
    let shuffle = sizes.iter().map(|&s| (n - s) as f64 / (s * (n - 1).max(1)) as f64).sum::<f64>() / sizes.len() as f64;
    let at_random = variance.value * shuffle;
    let (imbalance, standard_error) = if at_random <= 0.0 || variance.value < 1e-30 {
        // One group, or rows that are all alike: every split is perfect.
        (0.0, 0.0)
    } else if sizes.len() == n {
        (1.0, 0.0)
    } else {
        let imbalance = mmd2.value.max(0.0) / at_random;
        (imbalance, (mmd2.error / at_random).hypot(imbalance * variance.error / variance.value))
    };
    Ok(Score {
        imbalance,
        mmd2: imbalance * at_random.max(0.0) * space.unit,
        exact: exact && (sizes.len() < n || variance.error == 0.0),
        standard_error,
        kernel: space.kernel,
        bandwidth: space.bandwidth,
        sizes: sizes.to_vec(),
    })
}
