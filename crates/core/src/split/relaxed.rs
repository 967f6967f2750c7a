//! The methods that split by ADMM: the paper's Matrix, and its Vector baseline.

use std::time::Duration;

use rayon::prelude::*;

use crate::admm::{self, Relaxation};
use crate::error::Result;
use crate::kernel::{Sketch, Space};
use crate::numeric::rng::Rng;
use crate::options::{Effort, Method, Options, Status};
use crate::outcome::Work;
use crate::problem::operator::Operator;
use crate::rules::Start;
use crate::watch::Watch;

/// Up to here the kernel matrix is formed; beyond, a low-rank factor stands in for it.
const DENSE_ROWS: usize = 4096;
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
    let rank = if options.effort == Effort::Best { 512 } else { 256 };
    let rank = if space.is_linear() { rank.min(2 * space.dimensions() + 8) } else { rank };
    admm::ensure_room(
        n,
        if method == Method::Vector { 1 } else { m },
        n * if n <= DENSE_ROWS { n } else { rank },
        options,
    )?;
    let Some(mut a) = operator(space, rank, rng, watch) else { return Ok(Work::default()) };
    a.centre();
    if method == Method::Vector {
        return Ok(one_by_one(space, &a, start, options, rng, watch));
    }
    // The paper's scale, with the factor 2 that it lacks: the objective is the sum of the groups' MMD².
    let weights = start.sizes.iter().map(|&size| 2.0 * space.unit / (size * size) as f64).collect();
    let problem = Relaxation { scale: 1.0 / m as f64, ..Relaxation::new(a, weights, None, start.sizes.clone()) };
    Ok(Work::adopt(admm::solve(problem, options, rng, watch), &mut start.labels))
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
            let weight = 2.0 * space.unit / ((n - left.len() + size) as f64).powi(2);
            a.apply(&picked, &mut pull);
            // Only a given beta depends on the scale, which in f32 could overflow.
            let weight = if options.beta.is_some() { weight } else { 1.0 };
            let linear = pool.iter().map(|&row| (weight * f64::from(pull[row as usize])) as f32).collect();
            let problem = Relaxation::new(a.restrict(pool), vec![weight], Some(linear), vec![size]);

            let share = watch.remaining().map_or(Duration::ZERO, |left| left - left / (m - 1 - g) as u32);
            let stage = watch.stage(g as f64 / m as f64, (g + 1) as f64 / m as f64, share);
            let solution = admm::solve(problem, options, rng, &stage);
            chosen = (0..pool.len()).filter(|&at| solution.labels[at] == 0).collect();
            work.iterations += solution.iterations as u64;
            work.rounded |= solution.rounded;
            if solution.status != Status::Converged {
                work.status = solution.status;
            }
        }
        for at in chosen.into_iter().rev() {
            let row = left.swap_remove(at) as usize;
            (start.labels[row], picked[row]) = (g as u32, 1.0);
        }
    }
    work
}
