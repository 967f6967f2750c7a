//! One team's rows, streamed through blocks.
//!
//! Within a block the kernel is exact. What a block leaves unbalanced is carried to the next in low-rank
//! features, as in error diffusion, so the errors of the blocks cancel instead of adding up.

use faer::Accum;

use super::gram;
use super::shape::Search;
use crate::kernel::{Sketch, Space};
use crate::numeric::add_scaled;
use crate::numeric::linalg::{product, view};
use crate::numeric::rng::Rng;
use crate::numeric::simd::vectorized;
use crate::rules::{Ledger, Start, Strictness, Units};
use crate::search::{Block, Chain, arrange, padded};
use crate::watch::Watch;

/// What the lanes of one round share.
pub(super) struct Setting<'a> {
    pub space: &'a Space<'a>,
    pub units: &'a Units,
    pub start: &'a Start,
    pub sketch: Option<&'a Sketch<'a>>,
    pub search: Search,
    pub watch: &'a Watch,
    /// Told the number of units in each finished block.
    pub progress: &'a (dyn Fn(usize) + Sync),
}

/// Blocks of one team that are searched one after another.
pub(super) struct Lane {
    pub team: Vec<u32>,
    pub blocks: Vec<Vec<u32>>,
    /// Whether it holds all of the team's units.
    pub alone: bool,
    pub rng: Rng,
}

impl Lane {
    /// Returns the `(unit, group)` moves to make, and the sweeps that it took.
    pub fn run(mut self, setting: &Setting, buffer: &mut Vec<f32>) -> (Vec<(u32, u32)>, u64) {
        let Setting { space, units, start, watch, .. } = *setting;
        let seat = |unit: u32| self.team.iter().position(|&g| g == start.labels[unit as usize]).unwrap_or(0) as u32;
        let sizes: Vec<usize> = self.team.iter().map(|&group| start.sizes[group as usize]).collect();
        let weights = gram::weights(&sizes);
        let mut carry = setting.sketch.filter(|_| self.blocks.len() > 1).map(|sketch| Carry::new(sketch, &sizes));
        let mut ledger = Ledger::new(units, sizes, if self.alone { start.strictness } else { Strictness::Frozen })
            .filled(self.blocks.iter().flatten().map(|&unit| (unit, seat(unit))));

        let (mut moves, mut sweeps) = (Vec::new(), 0);
        for mut ids in self.blocks {
            if watch.stop() {
                break;
            }
            arrange(&mut ids, units);
            let labels: Vec<u32> = ids.iter().map(|&unit| seat(unit)).collect();
            let rows = gram::rows_of(units, &ids);
            let (a, raw) = match setting.sketch.filter(|_| gram::is_coarse(rows.len(), ids.len())) {
                Some(sketch) => {
                    let Some(raw) = gram::raw_sums(space, sketch, units, &ids, watch) else { break };
                    (gram::coarse(sketch, &raw, units, &ids), raw)
                }
                None => {
                    let points = space.gather_roughly(&rows);
                    let mut raw = carry.as_ref().map_or(Vec::new(), |carry| carry.sketch.raw(&points));
                    if rows.len() > ids.len() && !raw.is_empty() {
                        raw = gram::sum_rows(&raw, raw.len() / rows.len(), units, &ids);
                    }
                    (gram::exact(space, &points, units, &ids, std::mem::take(buffer)), raw)
                }
            };
            let mut linear = vec![0.0; weights.len() * padded(ids.len())];
            if let Some(carry) = &mut carry {
                carry.enter(raw, units, &ids, &labels);
                carry.pull(&weights, &mut linear);
            }

            let block = Block::new(ids, a, linear, weights.clone());
            let mut chain = Chain::new(&block, &labels, &mut ledger, &mut self.rng, watch);
            match setting.search {
                Search::Descend(most) => chain.descend(most),
                Search::Anneal(sweeps) => chain.anneal(sweeps, |_| {}),
            }
            if let Some(carry) = &mut carry {
                carry.leave(chain.labels());
            }
            let moved = block.ids.iter().zip(chain.labels()).zip(&labels).filter(|((_, new), old)| new != old);
            moves.extend(moved.map(|((&unit, &new), _)| (unit, self.team[new as usize])));
            sweeps += chain.sweeps;
            *buffer = block.into_buffer();
            (setting.progress)(labels.len());
        }
        (moves, sweeps)
    }
}

/// Each group's surplus over its share of the blocks seen so far, in raw sketch values.
struct Carry<'a> {
    sketch: &'a Sketch<'a>,
    shares: Vec<f64>,
    surplus: Vec<f64>,
    /// The current block's units, centred on its mean.
    centred: Vec<f32>,
}

impl<'a> Carry<'a> {
    fn new(sketch: &'a Sketch<'a>, sizes: &[usize]) -> Self {
        let total = sizes.iter().sum::<usize>() as f64;
        let shares = sizes.iter().map(|&size| size as f64 / total).collect();
        Self { sketch, shares, surplus: vec![0.0; sizes.len() * sketch.rank()], centred: Vec::new() }
    }

    /// Books what no swap in this block can change: a group's count of its rows is not exactly its share.
    fn enter(&mut self, mut raw: Vec<f32>, units: &Units, ids: &[u32], labels: &[u32]) {
        let mut mean = gram::centre_raw(&mut raw, units, ids);
        // Counts come out even in the end, so what all rows have in common needs no correcting.
        add_scaled(&mut mean, -1.0, &self.sketch.mean);
        let mut counts = vec![0.0; self.shares.len()];
        ids.iter().zip(labels).for_each(|(&unit, &g)| counts[g as usize] += units.size(unit) as f64);
        let rows: f64 = counts.iter().sum();
        for ((surplus, count), share) in self.surplus.chunks_mut(mean.len()).zip(counts).zip(&self.shares) {
            surplus.iter_mut().zip(&mean).for_each(|(sum, &mean)| *sum += (count - share * rows) * f64::from(mean));
        }
        self.centred = raw;
    }

    /// The block's linear term: how much each unit would add to each group's surplus.
    fn pull(&self, weights: &[f32], linear: &mut [f32]) {
        let (m, rank) = (weights.len(), self.sketch.rank());

        let solved = self.sketch.solve(&self.surplus);
        let pulls: Vec<f32> = solved.iter().enumerate().map(|(at, &value)| value as f32 * weights[at / rank]).collect();
        let centred = view(&self.centred, self.centred.len() / rank, rank);
        product(linear, linear.len() / m, Accum::Replace, view(&pulls, m, rank), centred.transpose());
    }

    fn leave(&mut self, labels: &[u32]) {
        let rank = self.sketch.rank();
        vectorized(
            #[inline(always)]
            || {
                for (row, &g) in self.centred.chunks(rank).zip(labels) {
                    let surplus = &mut self.surplus[g as usize * rank..][..rank];
                    surplus.iter_mut().zip(row).for_each(|(sum, &value)| *sum += f64::from(value));
                }
            },
        );
    }
}
