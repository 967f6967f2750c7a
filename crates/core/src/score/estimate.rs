//! Unbiased estimates for large n.

use rayon::prelude::*;

use super::exact::{Grouping, Labelled, all_pairs};
use crate::error::Result;
use crate::kernel::{Sketch, Space};
use crate::numeric::rng::Rng;
use crate::numeric::simd::vectorized;
use crate::numeric::{add_scaled, dot};
use crate::watch::Watch;

#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// `scale` times the mean of independent samples.
    fn mean(samples: &[f64], scale: f64) -> Self {
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        let spread = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
        Self { value: scale * mean, error: scale * (spread / count).sqrt() }
    }
}

/// The centred kernel's trace over n, from small random sets of rows.
pub(super) fn variance(space: &Space, samples: usize, rng: &mut Rng, watch: &Watch) -> Result<Estimate> {
    const SET: usize = 32;
    let n = space.rows();
    let sets: Vec<Vec<u32>> = (0..128 * samples).map(|_| rng.sample(n, SET)).collect();
    let of_set = |rows: &Vec<u32>| {
        watch.proceed()?;
        Ok(all_pairs(space, rows, &Grouping::new(&[0; SET], &[SET]), watch)?.variance(SET))
    };
    let values: Vec<f64> = sets.par_iter().map(of_set).collect::<Result<_>>()?;
    Ok(Estimate::mean(&values, (1.0 - 1.0 / n as f64) / (1.0 - 1.0 / SET as f64)))
}

pub(super) fn mmd2(
    space: &Space,
    grouping: &Grouping,
    mut blocks: Vec<Vec<u32>>,
    samples: usize,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Estimate> {
    let (n, m) = (space.rows(), grouping.sizes.len());
    if m == 1 || m == n {
        return Ok(Estimate::exact(0.0));
    }
    let largest = grouping.sizes.iter().copied().max().unwrap_or(n);
    let pairs = samples * (4096 / largest).clamp(16, 512);
    let block = (16 * m).max(if space.dimensions() > 32 { 512 } else { 256 });
    // Costs are in kernel entries. Between groups of like size, pairs give by far the smaller error, and are
    // worth four times as many. Otherwise a few small groups decide the score, and a sample may miss them.
    let worth = if grouping.sizes.iter().all(|&size| 2 * size >= largest) { 4.0 } else { 1.0 };
    if m >= 8 && (2 * pairs) as f64 * (largest as f64).powi(2) < worth * n as f64 * (block * (1 + samples / 2)) as f64 {
        by_pairs_of_groups(space, grouping, pairs, rng, watch)
    } else {
        if blocks.len() < 4 || blocks.iter().any(|rows| rows.len() > 4096) {
            blocks = space.line_up(128, rng, watch).chunks(block.min(n / 4).min(4096)).map(<[u32]>::to_vec).collect();
        }
        by_blocks(space, grouping, &blocks, samples, rng, watch)
    }
}

/// For small groups: `mmd2 = Σ_{g<h} ((p_g + p_h)/m - p_g p_h) · MMD²(g, h)`, with `p` the shares of rows.
fn by_pairs_of_groups(
    space: &Space,
    grouping: &Grouping,
    count: usize,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Estimate> {
    let (n, m) = (space.rows() as f64, grouping.sizes.len());
    let members = grouping.members();
    let pairs: Vec<[u32; 2]> = (0..count).map(|_| two_of(m, rng)).collect();
    let term = |pair: &[u32; 2]| {
        watch.proceed()?;
        let (g, h) = (&members[pair[0] as usize], &members[pair[1] as usize]);
        let labels = [vec![0; g.len()], vec![1; h.len()]].concat();
        let alone = all_pairs(space, &[&g[..], h].concat(), &Grouping::new(&labels, &[g.len(), h.len()]), watch)?.mmd2;
        let (p, q) = (g.len() as f64 / n, h.len() as f64 / n);
        // Scored as a split of their own, two groups give this multiple of the MMD² between them.
        let between = alone / (0.5 * (p * p + q * q) / (p + q).powi(2));
        Ok(((p + q) / m as f64 - p * q) * between)
    };
    let terms: Vec<f64> = pairs.par_iter().map(term).collect::<Result<_>>()?;
    Ok(Estimate::mean(&terms, (m * (m - 1) / 2) as f64))
}

fn two_of(count: usize, rng: &mut Rng) -> [u32; 2] {
    let first = rng.below(count);
    [first as u32, ((first + 1 + rng.below(count - 1)) % count) as u32]
}

/// For large groups: the low-rank part of K over all rows, plus what it misses within each block of
/// neighbours, plus a sample of what it misses between blocks, which is little.
fn by_blocks(
    space: &Space,
    grouping: &Grouping,
    blocks: &[Vec<u32>],
    samples: usize,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Estimate> {
    let (n, m) = (space.rows(), grouping.sizes.len());
    let sketch = Sketch::new(space, (96 * samples).min(512), rng);
    let rank = sketch.rank();

    let load = |rows: &[u32]| Labelled {
        points: space.gather(rows),
        labels: rows.iter().map(|&row| grouping.labels[row as usize]).collect(),
    };

    // Per block: its exact part, and its part of each group's `v_g` in features.
    let within = |buffer: &mut Vec<f32>, rows: &Vec<u32>| {
        watch.proceed()?;
        let block = load(rows);
        let (raw, mut sums, mut total) = (sketch.raw(&block.points), vec![0.0; m * rank], vec![0.0; rank]);
        vectorized(
            #[inline(always)]
            || {
                for (row, &g) in raw.chunks(rank).zip(&block.labels) {
                    sums[g as usize * rank..][..rank].iter_mut().zip(row).for_each(|(sum, &c)| *sum += f64::from(c));
                }
            },
        );
        sums.chunks(rank).for_each(|sum| add_scaled(&mut total, 1.0 / n as f64, sum));
        for (sum, &size) in sums.chunks_mut(rank).zip(grouping.sizes) {
            sum.iter_mut().zip(&total).for_each(|(sum, total)| *sum = *sum / size as f64 - total);
        }
        Ok((grouping.tile(space, &block, None, buffer).mmd2, sketch.whiten(&sums)))
    };
    let parts: Vec<(f64, Vec<f64>)> = blocks.par_iter().map_init(Vec::new, within).collect::<Result<_>>()?;
    watch.progress(0.5);
    let low_rank = |a: &[f64], b: &[f64]| dot(a, b) / m as f64;
    let mut whole = vec![0.0; m * rank];
    parts.iter().for_each(|(_, part)| add_scaled(&mut whole, 1.0, part));
    let known = low_rank(&whole, &whole) + parts.iter().map(|(exact, part)| exact - low_rank(part, part)).sum::<f64>();

    let pairs: Vec<[u32; 2]> = (0..(blocks.len() / 4).max(8) * samples).map(|_| two_of(blocks.len(), rng)).collect();
    let missed = |buffer: &mut Vec<f32>, pair: &[u32; 2]| {
        watch.proceed()?;
        let [a, b] = pair.map(|index| index as usize);
        let exact = grouping.tile(space, &load(&blocks[a]), Some(&load(&blocks[b])), buffer).mmd2;
        Ok(exact - low_rank(&parts[a].1, &parts[b].1))
    };
    let terms: Vec<f64> = pairs.par_iter().map_init(Vec::new, missed).collect::<Result<_>>()?;
    let between = Estimate::mean(&terms, (blocks.len() * (blocks.len() - 1)) as f64);
    Ok(Estimate { value: known + between.value, ..between })
}
