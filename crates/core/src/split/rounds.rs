//! Large jobs: round after round, teams of a few groups re-deal their rows among themselves.
//!
//! A round leaves each group close to its team's mean. The next round draws teams across the last ones,
//! so what remains shrinks by the team's size each time. Teams share no group, and so run in parallel.

use rayon::prelude::*;

use super::gram::{is_coarse, rows_of};
use super::team::{Lane, Setting};
use crate::kernel::{Sketch, Space};
use crate::numeric::rng::Rng;
use crate::options::Effort;
use crate::rules::{Start, Units};
use crate::search::Heat;
use crate::watch::Watch;

/// How a job is cut up. It follows from the job's shape and the effort, never from time or threads.
#[derive(Debug, Clone, Copy)]
struct Shape {
    /// Groups in a team.
    team: usize,
    /// Units in a block. A team with more is streamed through several.
    block: usize,
    /// The rank of the sketch that carries errors from block to block.
    rank: usize,
    rounds: usize,
    /// Annealing sweeps in each block of the last round; 0 is descent alone.
    sweeps: usize,
}

impl Shape {
    fn of(space: &Space, units: &Units, sizes: &[usize], effort: Effort) -> Self {
        let m = sizes.len();
        let largest = sizes.iter().copied().max().unwrap_or(1) * units.len() / units.total_rows() + 1;
        let knob = |name, default: usize| crate::knob(name, default as f64) as usize;
        let wide = space.dimensions() > 32;
        let (block, rank, rounds, sweeps) = match (effort, wide) {
            (Effort::Fast, false) => (128, 64, 2, 0),
            (Effort::Fast, true) => (512, 64, 3, 0),
            (Effort::Normal, false) => (256, 128, 3, 0),
            (Effort::Normal, true) => (1024, 256, 4, 0),
            (Effort::Best, false) => (1024, 256, 4, 20),
            (Effort::Best, true) => (2048, 512, 6, 60),
        };
        let (block, rank, rounds, sweeps) =
            (knob("BLOCK", block), knob("RANK", rank), knob("ROUNDS", rounds), knob("SWEEPS", sweeps));
        let team = if 3 * largest <= block { (block / (largest - 1).max(1)).min(64) } else { knob("TEAM", 16) }.min(m);
        Self { team, block, rank, rounds: if team == m { knob("ROUNDS", 1) } else { rounds }, sweeps }
    }
}

/// Improves `start`, given the units in an order where neighbours are alike.
///
/// Returns the sweeps made and, if all groups were one team, the rows of each block.
pub(super) fn improve(
    space: &Space,
    units: &Units,
    start: &mut Start,
    order: &[u32],
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> (u64, Vec<Vec<u32>>) {
    let shape = Shape::of(space, units, &start.sizes, effort);
    let until_limit = effort == Effort::Best && watch.remaining().is_some();
    let mut sketch = None;
    let mut groups = rng.permutation(start.sizes.len());
    let (mut sweeps, mut blocks) = (0, Vec::new());
    for round in 0.. {
        if (round >= shape.rounds && !until_limit) || watch.stop() {
            break;
        }
        let kn = |name: &str, v: usize| crate::knob(&format!("{name}{round}"), v as f64) as usize;
let shape = Shape { team: kn("T", shape.team), block: kn("B", shape.block), ..shape };
let teams = draw_teams(&mut groups, shape.team, rng);
        let lanes = fill_lanes(&teams, units, start, order, shape.block, rng);
        if teams.len() == 1 {
    blocks = lanes.iter().flat_map(|lane| &lane.blocks).map(|ids| rows_of(units, ids)).collect();
}
let rows = |block: &[u32]| block.iter().map(|&unit| units.size(unit)).sum();
        let needs_sketch =
            |lane: &Lane| lane.blocks.len() > 1 || is_coarse(rows(&lane.blocks[0]), lane.blocks[0].len());
        if sketch.is_none() && shape.rank > 0 && lanes.iter().any(needs_sketch) {
            sketch = Some(Sketch::new(space, shape.rank, rng));
        }
        let annealed = shape.sweeps > 0 && round + 1 >= shape.rounds.min(crate::knob("AFROM", 99.0) as usize);
        let setting = Setting::new(space, units, start, sketch.as_ref(), annealed.then(|| Heat::new(shape.sweeps)));
        let progress = |done: f64| match until_limit {
            true => watch.progress_by_clock(),
            false => watch.progress((round as f64 + done) / shape.rounds as f64),
        };
        let results: Vec<_> = lanes
            .into_par_iter()
            .with_max_len(4)
            .map_init(Vec::new, |buffer, lane| lane.run(&setting, buffer, watch, &progress))
            .collect();
        for (moves, made) in results {
            moves.into_iter().for_each(|(unit, group)| start.labels[unit as usize] = group);
            sweeps += made;
        }
        if crate::knob("LOG", 0.0) > 0.0 {
            eprintln!("round {round} {shape:?} t={:.3} sweeps {sweeps}", watch.seconds());
        }
    }
(sweeps, blocks)
}

/// Cuts the groups into teams of about `size`. Former team-mates, adjacent in `groups`, are parted.
fn draw_teams(groups: &mut Vec<u32>, size: usize, rng: &mut Rng) -> Vec<Vec<u32>> {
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

    let mut lanes = Vec::new();
    for (team, members) in teams.iter().zip(members) {
        let count = ((members.len() + block / 2) / block).max(1);
        let mut blocks: Vec<Vec<u32>> = members.chunks(members.len().div_ceil(count)).map(<[u32]>::to_vec).collect();
        rng.shuffle(&mut blocks);
        // Each lane ends with an error of its own, so lanes are long. Only a lane that sees all of its
        // groups' rows can tell whether two foes would meet.
        let wanted = if units.any_foes() { 1 } else { (blocks.len() / 12).min(16usize.div_ceil(teams.len())).max(1) };
        let width = 1 << wanted.ilog2();
        for lane in 0..width {
            let blocks = blocks.iter_mut().skip(lane).step_by(width).map(std::mem::take).collect();
            lanes.push(Lane { team: team.clone(), blocks, alone: width == 1, rng: rng.fork() });
        }
    }
    lanes
}
