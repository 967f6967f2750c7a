//! `split`: from rows to matched groups.

mod gram;
mod relaxed;
mod rounds;
mod shape;
mod team;

use std::time::Duration;

use crate::error::{Error, Result};
use crate::kernel::Space;
use crate::memory::ensure_memory;
use crate::numeric::rng::Rng;
use crate::options::{Effort, Method, Options, Status};
use crate::outcome::{Outcome, Work};
use crate::problem::data::Data;
use crate::problem::sizes::Sizes;
use crate::rules::{Plan, Rules, Start};
use crate::score::{self, Care};
use crate::search::{Block, arrange, best_of_chains, padded};
use crate::watch::{self, Watch};

/// Deals the rows of `data` into groups that each look like the whole.
///
/// Without a time limit, the same input, options and seed give the same groups on one machine and
/// release, for any number of threads. A later release may give better ones.
///
/// ```
/// use evensplit::{Data, Options, Rules, Sizes, split};
///
/// let ages = [21.0, 22.0, 35.0, 36.0, 58.0, 59.0, 71.0, 72.0];
/// let data = Data::new(&ages[..], 8, 1)?;
/// let outcome = split(&data, &Sizes::Groups(2), &Rules::new(), &Options::default())?;
/// assert!(outcome.labels.chunks(2).all(|peers| peers[0] != peers[1]));
/// # Ok::<(), evensplit::Error>(())
/// ```
pub fn split(data: &Data, sizes: &Sizes, rules: &Rules, options: &Options) -> Result<Outcome> {
    watch::run(options, |watch| {
        let n = data.rows;
        let method = match options.method {
            Method::Auto if !options.sets_admm() => Method::Search,
            method => method,
        };
        if !matches!(method, Method::Search | Method::Random) {
            rules.refuse(if method == Method::Auto { Method::Admm } else { method })?;
        }
        // Bookkeeping per row, and the features of the rows that the threads hold at once.
        let held = n.min(2048 * rayon::current_num_threads()) as f64 * data.columns as f64;
        ensure_memory(160.0 * n as f64 + 12.0 * held, &format!("splitting {n} rows"), "split the data in parts")?;
        let plan = Plan::new(rules, sizes, n)?;
        let patient = watch.stage(0.0, 0.02, Duration::ZERO).essential();
        let space = Space::fit(data, options, &patient)?;

        let reserve = options.time_limit.map_or(Duration::ZERO, |limit| score::time_needed(&space).min(limit / 3));
        let working = watch.stage(0.02, 0.95, reserve);
        let mut rng = Rng::new(options.seed);
        let mut line = None;
        let mut work = Work::default();
        let mut start = match method {
            Method::Search => {
                let line = line.insert(space.line_up((plan.sizes.len() / 2).max(32), &mut rng, &working));
                plan.start(&plan.units.follow(line.clone()), &mut rng, &patient)?
            }
            _ => plan.start(&plan.units.follow(rng.permutation(n)), &mut rng, &patient)?,
        };
        let has_choice = (2..n).contains(&start.sizes.len()) || (start.sizes.len() > 1 && method != Method::Search);
        if has_choice && matches!(method, Method::Admm | Method::Auto | Method::Vector) {
            work = relaxed::improve(&space, &mut start, method, options, &mut rng, &working)?;
        }
        if has_choice && matches!(method, Method::Search | Method::Auto) {
            let line = line.get_or_insert_with(|| space.line_up(32, &mut rng, &working));
            work.status = Status::Converged;
            work.iterations += search(&space, &plan, &mut start, line, options.effort, &mut rng, &working);
        }
        if method != Method::Vector {
            rename_equal_groups(&plan, &mut start, &mut rng);
        }

        let labels = plan.units.expand(&start.labels);
        let care =
            if working.stopped() == Some(Status::Interrupted) { Care::Hurried } else { Care::Brief(options.effort) };
        let scoring = watch.stage(0.95, 1.0, Duration::ZERO).essential();
        let score = match score::measure(&space, &labels, &start.sizes, care, &mut rng, &scoring) {
            Err(Error::Interrupted) => None,
            score => Some(score?),
        };
        work.status = scoring.stopped().or(working.stopped()).unwrap_or(work.status);
        Ok(Outcome { score, ..work.finish(&plan, &labels, start.sizes, method, options, watch)? })
    })
}

/// Swaps over all units at once if they are few, and else in blocks. Returns the sweeps made.
fn search(
    space: &Space,
    plan: &Plan,
    start: &mut Start,
    line: &[u32],
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> u64 {
    let (units, m) = (&plan.units, start.sizes.len());
    let whole_up_to = match effort {
        Effort::Fast => 1024,
        Effort::Normal => 2048,
        Effort::Best => 6144,
    };
    if units.len() > whole_up_to {
        return rounds::improve(space, units, start, &units.follow(line.to_vec()), effort, rng, watch);
    }
    let mut ids: Vec<u32> = (0..units.len() as u32).collect();
    arrange(&mut ids, units);
    let Some(a) = gram::of_all(space, units, &ids, rng, watch) else { return 0 };
    let linear = vec![0.0; m * padded(ids.len())];
    let block = Block::new(ids, a, linear, gram::weights(&start.sizes));
    best_of_chains(&block, plan, start, effort, rng, watch)
}

/// Shuffles the names of groups of one size, so that no row favours any of them.
fn rename_equal_groups(plan: &Plan, start: &mut Start, rng: &mut Rng) {
    let mut named = vec![false; start.sizes.len()];
    (0..plan.units.len() as u32).filter_map(|unit| plan.units.fixed(unit)).for_each(|g| named[g as usize] = true);
    let mut names: Vec<u32> = (0..named.len() as u32).collect();
    let mut free: Vec<usize> = (0..named.len()).filter(|&g| !named[g]).collect();
    free.sort_by_key(|&g| start.sizes[g]);
    for equals in free.chunk_by(|&a, &b| start.sizes[a] == start.sizes[b]) {
        for last in 1..equals.len() {
            names.swap(equals[last], equals[rng.below(last + 1)]);
        }
    }
    start.labels.iter_mut().for_each(|label| *label = names[*label as usize]);
}
