//! Swap search when A is large and sparse or low-rank: dense blocks of the units that most want to move.

use rustc_hash::FxHashSet;

use super::program::Program;
use crate::numeric::rng::Rng;
use crate::numeric::{add_scaled, sum_of_pairs};
use crate::options::Effort;
use crate::problem::operator::Operator;
use crate::rules::{Ledger, Start, Units};
use crate::search::{Chain, Priced, arrange};
use crate::watch::Watch;

/// Units in a block, and groups in a team.
const BLOCK: usize = 1024;
const TEAM: usize = 16;

/// Improves `start`, and returns the sweeps made.
pub(super) fn improve<T: Priced>(
    program: &Program,
    units: &Units,
    start: &mut Start,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    let (passes, heat) = match effort {
        Effort::Fast => (3, 10),
        Effort::Normal => (12, 100),
        Effort::Best => (40, 400),
    };
    let m = start.sizes.len();
    // With many groups it takes more passes for each to meet the others.
    let passes = passes * m.div_ceil(TEAM).min(8);
    let until_limit = effort == Effort::Best && watch.remaining().is_some();
    let mut field = Field::new(program.a, units.expand(&start.labels), m);
    let mut sweeps = 0;
    for pass in (0..).take_while(|&pass| (until_limit || pass < passes) && !watch.stop()) {
        let groups = rng.permutation(m);
        let mut members = vec![Vec::new(); m];
        (0..).zip(&start.labels).for_each(|(unit, &group)| members[group as usize].push(unit));
        for team in groups.chunks(m.div_ceil(m.div_ceil(TEAM))) {
            let mut seats = vec![None; m];
            (0..).zip(team).for_each(|(seat, &group)| seats[group as usize] = Some(seat));
            let sizes = team.iter().map(|&group| start.sizes[group as usize]).collect();
            let placed =
                (0..).zip(team).flat_map(|(seat, &g)| members[g as usize].iter().map(move |&unit| (unit, seat)));
            let mut ledger = Ledger::new(units, sizes, start.strictness).filled(placed);

            let queue = keenest_first(program, &field, units, team, &seats, &members, rng);
            for seeds in queue.chunks(if program.a.is_sparse() { BLOCK / 2 } else { BLOCK }) {
                let mut ids = field.with_neighbours(seeds, units, &seats);
                arrange(&mut ids, units);
                let labels: Vec<u32> =
                    ids.iter().filter_map(|&unit| seats[start.labels[unit as usize] as usize]).collect();
                ids.iter().for_each(|&unit| field.place(units.rows(unit), None));
                let outside = |row, sums: &mut [f64]| field.add_sums(row, team, &seats, sums);
                let Some(block) = program.block::<T>(units, ids, team, outside, watch) else { return sweeps };

                let mut chain = Chain::new(&block, &labels, &mut ledger, rng, watch);
                chain.anneal(heat, |_| {});
                for (&unit, &seat) in block.ids.iter().zip(chain.labels()) {
                    start.labels[unit as usize] = team[seat as usize];
                    field.place(units.rows(unit), Some(team[seat as usize]));
                }
                sweeps += chain.sweeps;
                // The units further down the queue want to move even less.
                if chain.change() > -1e-6 || watch.stop() {
                    break;
                }
            }
        }
        if until_limit { watch.progress_by_clock() } else { watch.progress((pass + 1) as f64 / passes as f64) }
    }
    sweeps
}

/// The team's movable units: each group's by what they gain from leaving, and the groups in turn.
fn keenest_first(
    program: &Program,
    field: &Field,
    units: &Units,
    team: &[u32],
    seats: &[Option<u32>],
    members: &[Vec<u32>],
    rng: &mut Rng,
) -> Vec<u32> {
    let mut sums = vec![0.0; team.len()];
    let mut queue = Vec::new();
    for (seat, &group) in team.iter().enumerate() {
        let mut movable: Vec<u32> =
            members[group as usize].iter().copied().filter(|&u| units.fixed(u).is_none()).collect();
        rng.shuffle(&mut movable);
        let mut loss_of = |unit: u32| {
            let rows = units.rows(unit);
            sums.fill(0.0);
            for &row in rows {
                field.add_sums(row, team, seats, &mut sums);
            }
            // The unit's own diagonal would go with it.
            let diagonal: f64 = rows.iter().map(|&row| field.diagonal(row)).sum();
            let cost = |k: usize| {
                let linear: f64 = rows.iter().map(|&row| program.linear(row, team[k])).sum();
                let own = if k == seat { -0.5 * diagonal } else { 0.5 * diagonal };
                program.sense * (program.weights[team[k] as usize] * (sums[k] + own) + linear)
            };
            (0..team.len()).filter(|&k| k != seat).map(cost).fold(f64::INFINITY, f64::min) - cost(seat)
        };
        let mut ranked: Vec<(f64, u32)> = movable.into_iter().map(|unit| (loss_of(unit), unit)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        queue.extend(ranked.into_iter().map(|(_, unit)| unit).enumerate());
    }
    queue.sort_by_key(|&(rank, _)| rank);
    queue.into_iter().map(|(_, unit)| unit).collect()
}

/// Each group's sum of the rows of `factor`.
pub(super) fn group_sums(factor: &[f64], rank: usize, labels: &[u32], m: usize) -> Vec<f64> {
    let mut sums = vec![0.0; m * rank];
    for (row, &g) in factor.chunks(rank).zip(labels) {
        add_scaled(&mut sums[g as usize * rank..][..rank], 1.0, row);
    }
    sums
}

/// `A X` on demand, for an X from which a block's rows can be lifted out.
struct Field<'a> {
    a: &'a Operator<f64>,
    labels: Vec<Option<u32>>,
    /// [`group_sums`], if A is low-rank.
    sums: Vec<f64>,
}

impl<'a> Field<'a> {
    fn new(a: &'a Operator<f64>, labels: Vec<u32>, m: usize) -> Self {
        let sums = match a {
            Operator::LowRank { factor, scales } => group_sums(factor, scales.len(), &labels, m),
            _ => Vec::new(),
        };
        Self { a, labels: labels.into_iter().map(Some).collect(), sums }
    }

    fn diagonal(&self, row: u32) -> f64 {
        let mut entry = [0.0];
        self.a.pick(row, &[row], &mut entry);
        entry[0]
    }

    fn place(&mut self, rows: &[u32], group: Option<u32>) {
        for &row in rows {
            let before = std::mem::replace(&mut self.labels[row as usize], group);
            let Operator::LowRank { factor, scales } = self.a else { continue };
            let rank = scales.len();
            for (g, sign) in
                [(before, -1.0), (group, 1.0)].into_iter().filter_map(|(g, sign)| Some((g? as usize, sign)))
            {
                add_scaled(&mut self.sums[g * rank..][..rank], sign, &factor[row as usize * rank..][..rank]);
            }
        }
    }

    /// Adds the row's entries of `A X` for the team's groups.
    fn add_sums(&self, row: u32, team: &[u32], seats: &[Option<u32>], out: &mut [f64]) {
        let row = row as usize;
        match self.a {
            Operator::Sparse { starts, columns, values, .. } => {
                for at in starts[row]..starts[row + 1] {
                    if let Some(seat) = self.labels[columns[at] as usize].and_then(|g| seats[g as usize]) {
                        out[seat as usize] += values[at];
                    }
                }
            }
            Operator::LowRank { factor, scales } => {
                let rank = scales.len();
                let scaled: Vec<f64> = factor[row * rank..].iter().zip(scales).map(|(f, scale)| f * scale).collect();
                for (out, &g) in out.iter_mut().zip(team) {
                    *out += sum_of_pairs(&scaled, &self.sums[g as usize * rank..], |a, b| a * b);
                }
            }
            Operator::Dense { .. } => unreachable!("a dense A is searched whole"),
        }
    }

    /// The seeds, and then their neighbours in the team until the block is full: a boundary moves in layers.
    fn with_neighbours(&self, seeds: &[u32], units: &Units, seats: &[Option<u32>]) -> Vec<u32> {
        let mut ids = seeds.to_vec();
        let Operator::Sparse { starts, columns, .. } = self.a else { return ids };
        let mut seen: FxHashSet<u32> = seeds.iter().copied().collect();
        let mut next = 0;
        while next < ids.len() && ids.len() < BLOCK {
            let row = units.rows(ids[next])[0] as usize;
            let in_team = |&&j: &&u32| self.labels[j as usize].is_some_and(|g| seats[g as usize].is_some());
            let neighbours = columns[starts[row]..starts[row + 1]].iter().filter(in_team).map(|&j| units.unit_of(j));
            let room = BLOCK - ids.len();
            ids.extend(neighbours.filter(|&unit| seen.insert(unit)).take(room));
            next += 1;
        }
        ids
    }
}
