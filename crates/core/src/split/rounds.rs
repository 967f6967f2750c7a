//! Large jobs: round after round, teams of a few groups re-deal their rows among themselves.
//!
//! A round leaves each group close to its team's mean. The next round draws teams across the last ones,
//! so what remains shrinks by the team's size each time. Teams share no group, and so run in parallel.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::gram::is_coarse;
use super::shape::Shape;
use super::team::{Lane, Setting};
use crate::kernel::{Sketch, Space};
use crate::numeric::rng::Rng;
use crate::options::Effort;
use crate::rules::{Start, Units};

use crate::watch::Watch;

/// Improves `start`, given the units in an order where neighbours are alike. Returns the sweeps made.
pub(super) fn improve(
    space: &Space,
    units: &Units,
    start: &mut Start,
    order: &[u32],
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    let (n, m) = (units.len(), start.sizes.len());
    let largest = (start.sizes.iter().max().unwrap_or(&1) * n).div_ceil(units.total_rows());
    let Shape { rounds, rank } = Shape::of(units, space.dimensions(), m, largest, effort);
    let until_limit = effort == Effort::Best && watch.remaining().is_some();
    let encores = rounds.last().filter(|_| until_limit).into_iter().cycle();

    let mut sketch = None;
    let mut groups = rng.permutation(m);
    let mut sweeps = 0;
    for (index, round) in rounds.iter().chain(encores).enumerate().take_while(|_| !watch.stop()) {
        let teams = draw_teams(&mut groups, round.team, rng);
        let lanes = fill_lanes(&teams, units, start, order, round.block, rng);
        let coarse = |ids: &[u32]| is_coarse(ids.iter().map(|&unit| units.size(unit)).sum(), ids.len());
        if sketch.is_none() && lanes.iter().any(|lane| lane.blocks.len() > 1 || coarse(&lane.blocks[0])) {
            sketch = Some(Sketch::new(space, rank, rng));
        }

        let done = AtomicUsize::new(index * n);
        let progress = |units: usize| match until_limit {
            true => watch.progress_by_clock(),
            false => watch.progress((done.fetch_add(units, Relaxed) + units) as f64 / (rounds.len() * n) as f64),
        };
        let setting =
            Setting { space, units, start, sketch: sketch.as_ref(), search: round.search, watch, progress: &progress };
        let run = |buffer: &mut Vec<f32>, lane: Lane| lane.run(&setting, buffer);
        for (moves, made) in lanes.into_par_iter().with_max_len(8).map_init(Vec::new, run).collect::<Vec<_>>() {
            moves.into_iter().for_each(|(unit, group)| start.labels[unit as usize] = group);
            sweeps += made;
        }
    }
    sweeps
}

/// Cuts the groups into teams of about `size`. Former team-mates, adjacent in `groups`, are parted.
pub(super) fn draw_teams(groups: &mut Vec<u32>, size: usize, rng: &mut Rng) -> Vec<Vec<u32>> {
    let count = groups.len().div_ceil(size).min(groups.len() / 2);
    let mut teams = vec![Vec::new(); count];
    for hand in groups.chunks(count) {
        hand.iter().zip(rng.permutation(count)).for_each(|(&group, team)| teams[team as usize].push(group));
    }
    *groups = teams.concat();
    teams
}

/// Cuts each team's units into blocks of neighbours, and deals the blocks to lanes that run in parallel.
fn fill_lanes(
    teams: &[Vec<u32>],
    units: &Units,
    start: &Start,
    order: &[u32],
    block: usize,
    rng: &mut Rng,
) -> Vec<Lane> {
    let mut team_of = vec![0; start.sizes.len()];
    for (index, team) in teams.iter().enumerate() {
        team.iter().for_each(|&group| team_of[group as usize] = index);
    }
    let mut members = vec![Vec::new(); teams.len()];
    order.iter().for_each(|&unit| members[team_of[start.labels[unit as usize] as usize]].push(unit));

    let needs_slack = units.needs_slack(start.sizes.len());
    let mut lanes = Vec::new();
    for (team, members) in teams.iter().zip(members) {
        let count = ((members.len() + block / 2) / block).max(1);
        // Each lane ends with an error of its own, so lanes are long. Only a lane that sees all of its
        // groups' rows can let a rule's counts change.
        let wanted = if needs_slack { 1 } else { (count / 12).min(8usize.div_ceil(teams.len())).max(1) };
        let width = 1 << wanted.ilog2();
        let mut blocks: Vec<Vec<u32>> = members.chunks(members.len().div_ceil(count)).map(<[u32]>::to_vec).collect();
        rng.shuffle(&mut blocks);
        for lane in 0..width {
            let blocks = blocks.iter_mut().skip(lane).step_by(width).map(std::mem::take).collect();
            lanes.push(Lane { team: team.clone(), blocks, alone: width == 1, rng: rng.fork() });
        }
    }
    lanes
}
