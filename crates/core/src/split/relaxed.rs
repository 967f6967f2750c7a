//! The methods that split by ADMM: the paper's Matrix, and its Vector baseline.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;

use super::rounds::draw_teams;
use crate::admm::{self, Relaxation, Share};
use crate::error::Result;
use crate::kernel::{Sketch, Space};
use crate::numeric::rng::Rng;
use crate::options::{Effort, Method, Options};
use crate::outcome::Work;
use crate::problem::operator::Operator;
use crate::rules::Start;
use crate::watch::Watch;

/// Up to here the kernel matrix is formed; beyond, blocks of it or a low-rank factor stand in.
const DENSE_ROWS: usize = 4096;
/// With more groups, teams reach a lower imbalance in a fraction of the time.
const MOST_GROUPS: usize = 100;
/// The rows in a team of small groups.
const TEAM_ROWS: usize = 1024;
/// Vector picks each group from at least this many of the remaining rows.
const POOL: usize = 2048;

/// Replaces the labels of `start`, a shuffle, unless time runs out before there is anything better.
pub(super) fn improve(
    space: &Space,
    start: &mut Start,
    method: Method,
    options: &Options,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Work> {
    let (n, m) = (space.rows(), start.sizes.len());
    let largest = start.sizes.iter().copied().max().unwrap_or(n);
    if (n > DENSE_ROWS || m > MOST_GROUPS)
        && largest <= TEAM_ROWS / 2
        && method != Method::Vector
        && options.beta.is_none()
    {
        return Ok(in_teams(space, start, (TEAM_ROWS / largest).clamp(4, 16), options, rng, watch));
    }
    let rank = if options.effort == Effort::Best { 512 } else { 256 };
    let rank = if space.is_linear() && !space.has_classes() { rank.min(2 * space.dimensions() + 8) } else { rank };
    admm::ensure_room(
        n,
        if method == Method::Vector { 1 } else { m },
        n * if n <= DENSE_ROWS { n } else { rank },
        options,
    )?;
    let Some(mut a) = operator(space, rank, rng, watch) else {
        // Rounding the uniform X gives a shuffle.
        return Ok(Work { rounded: true, ..Work::default() });
    };
    a.centre();
    if method == Method::Vector {
        return Ok(one_by_one(space, &a, start, options, rng, watch));
    }
    let problem = matching(space, a, start.sizes.clone(), options);
    Ok(Work::adopt(admm::solve(problem, Share::Whole, options, rng, watch), &mut start.labels))
}

/// The paper's problem for a centred kernel, at its scale but with the factor 2 that it lacks.
fn matching(space: &Space, a: Operator<f32>, sizes: Vec<usize>, options: &Options) -> Relaxation<f32> {
    let unit = paper_unit(space, options);
    let weights = sizes.iter().map(|&size| 2.0 * unit / (size * size) as f64).collect();
    Relaxation { scale: space.unit / unit / sizes.len() as f64, ..Relaxation::new(a, weights, None, sizes) }
}

/// Rounds in which each team of a few groups is split afresh on its exact kernel.
///
/// With many small groups a low-rank factor misses most of the imbalance, and its iterations cost more.
/// The status and the trace are those of the last round; the trace is its first team's.
fn in_teams(space: &Space, start: &mut Start, team: usize, options: &Options, rng: &mut Rng, watch: &Watch) -> Work {
    const ROUNDS: usize = 3;
    let mut members = vec![Vec::new(); start.sizes.len()];
    (0..).zip(&start.labels).for_each(|(row, &group)| members[group as usize].push(row));
    let mut groups = rng.permutation(members.len());
    let (mut work, done) = (Work::default(), AtomicUsize::new(0));
    for _ in (0..ROUNDS).take_while(|_| !watch.stop()) {
        let teams: Vec<_> = draw_teams(&mut groups, team, rng).into_iter().map(|team| (team, rng.fork())).collect();
        let count = teams.len();
        let solve = |(index, (team, mut rng)): (usize, (Vec<u32>, Rng))| {
            let rows: Vec<u32> = team.iter().flat_map(|&g| &members[g as usize]).copied().collect();
            let mut a = Operator::Dense { n: rows.len(), values: space.matrix(&rows, rows.len(), watch)? };
            a.centre();
            let problem = matching(space, a, team.iter().map(|&g| start.sizes[g as usize]).collect(), options);
            let options = Options { trace: options.trace && index == 0, ..options.clone() };
            let solution =
                admm::solve(problem, Share::Team, &options, &mut rng, &watch.stage(0.0, 0.0, Duration::ZERO));
            watch.progress((done.fetch_add(1, Relaxed) + 1) as f64 / (ROUNDS * count) as f64);
            // A run that was cut short is worse than what the team had.
            (!watch.stop()).then_some((team, rows, solution))
        };
        let solved: Vec<_> = teams.into_par_iter().enumerate().with_max_len(1).filter_map(solve).collect();
        work = Work { iterations: work.iterations, ..Work::default() };
        for (team, rows, solution) in solved {
            team.iter().for_each(|&g| members[g as usize].clear());
            for (&row, &seat) in rows.iter().zip(&solution.labels) {
                start.labels[row as usize] = team[seat as usize];
                members[team[seat as usize] as usize].push(row);
            }
            work.add(solution);
        }
    }
    work
}

/// Only a given beta depends on the kernel's unit, which in `f32` could overflow.
fn paper_unit(space: &Space, options: &Options) -> f64 {
    if options.beta.is_some() { space.unit } else { 1.0 }
}

fn operator(space: &Space, rank: usize, rng: &mut Rng, watch: &Watch) -> Option<Operator<f32>> {
    let n = space.rows();
    let rows: Vec<u32> = (0..n as u32).collect();
    if n <= DENSE_ROWS {
        return Some(Operator::Dense { n, values: space.matrix(&rows, n, watch)? });
    }
    let sketch = Sketch::new(space, rank, rng);
    let mut factor = vec![0.0; n * sketch.rank()];
    factor.par_chunks_mut(512 * sketch.rank()).zip(rows.par_chunks(512)).try_for_each(|(out, rows)| {
        watch.proceed().ok()?;
        out.copy_from_slice(&sketch.features(&sketch.raw(&space.gather(rows))));
        Some(())
    })?;
    Some(Operator::LowRank { factor, scales: vec![1.0; sketch.rank()] })
}

/// Picks each group so that all rows picked so far match the whole. `a` is centred.
fn one_by_one(
    space: &Space,
    a: &Operator<f32>,
    start: &mut Start,
    options: &Options,
    rng: &mut Rng,
    watch: &Watch,
) -> Work {
    let (n, m) = (a.rows(), start.sizes.len());
    let mut work = Work::default();
    let mut left = rng.permutation(n);
    let (mut picked, mut pull) = (vec![0.0; n], vec![0.0; n]);
    for (g, &size) in start.sizes.iter().enumerate() {
        let mut chosen: Vec<usize> = (0..size).collect();
        if g + 1 < m && !watch.stop() {
            rng.shuffle(&mut left);
            let pool = &left[..left.len().min(POOL.max(4 * size))];
            let weight = 2.0 * paper_unit(space, options) / ((n - left.len() + size) as f64).powi(2);
            a.apply(&picked, &mut pull);

            let linear = pool.iter().map(|&row| (weight * f64::from(pull[row as usize])) as f32).collect();
            let problem = Relaxation::new(a.restrict(pool), vec![weight], Some(linear), vec![size]);

            let share = watch.remaining().map_or(Duration::ZERO, |left| left - left / (m - 1 - g) as u32);
            let stage = watch.stage(g as f64 / m as f64, (g + 1) as f64 / m as f64, share);
            let solution = admm::solve(problem, Share::Group, options, rng, &stage);
            chosen = (0..pool.len()).filter(|&at| solution.labels[at] == 0).collect();
            work.add(solution);
        }
        for at in chosen.into_iter().rev() {
            let row = left.swap_remove(at) as usize;
            (start.labels[row], picked[row]) = (g as u32, 1.0);
        }
    }
    work
}
