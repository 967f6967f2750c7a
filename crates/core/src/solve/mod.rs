//! `solve`: a quadratic program with assignment constraints, stated by the caller.

mod frontier;
mod program;
mod thresholds;

use std::time::Duration;

use crate::admm::{self, Share};
use crate::error::{Result, ensure};
use crate::memory::ensure_memory;
use crate::numeric::rng::Rng;
use crate::options::{Effort, Method, Options, Status};
use crate::outcome::{Outcome, Work};
use crate::problem::operator::Operator;
use crate::problem::program::Problem;
use crate::problem::sizes::Sizes;
use crate::rules::{Plan, Rules, Start};
use crate::search::{Priced, arrange, best_of_chains, scout};
use crate::watch::{self, Watch};
use program::Program;

/// Up to this many rows a sparse or low-rank A is searched as a dense one.
const WHOLE_ROWS: usize = 2048;

/// Solves a quadratic program with assignment constraints. The answer is good, not proved optimal.
///
/// ```
/// use evensplit::{Options, Problem, Rules, Sizes, solve};
///
/// // The Laplacian of a path of four vertices: bisect it with the fewest edges cut.
/// let edges = [(0, 1), (1, 2), (2, 3)];
/// let entries: Vec<_> =
///     edges.iter().flat_map(|&(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]).collect();
/// let outcome = solve(&Problem::sparse(&entries, 4, 4)?, &Sizes::Groups(2), &Rules::new(), &Options::default())?;
/// assert_eq!(outcome.objective, Some(1.0));
/// # Ok::<(), evensplit::Error>(())
/// ```
pub fn solve(problem: &Problem, sizes: &Sizes, rules: &Rules, options: &Options) -> Result<Outcome> {
    watch::run(options, |watch| {
        let n = problem.rows();
        ensure!(
            options.method != Method::Vector,
            "method vector belongs to split; choose auto, admm, search or random"
        );
        let plan = Plan::new(rules, sizes, n)?;
        let m = plan.sizes.len();
        let program = Program::new(problem, m)?;
        // On sparse problems swaps get stuck, and ADMM finds the layout that they then polish.
        let admm_helps = problem.is_sparse() && rules.is_empty() && n > 200 && n * m <= 4_000_000;
        let method = match options.method {
            Method::Auto if !options.sets_admm() && !admm_helps => Method::Search,
            method => method,
        };
        if matches!(method, Method::Admm | Method::Auto) {
            rules.refuse(Method::Admm)?;
            admm::ensure_room(n, m, problem.a.entries() * 3 / 2, options)?;
        }

        let mut rng = Rng::new(options.seed);
        let patient = watch.stage(0.0, 0.0, Duration::ZERO).essential();
        let mut start = plan.start(&plan.units.follow(rng.permutation(n)), &mut rng, &patient)?;
        let reserve = Duration::from_secs_f64(0.002 + 3e-9 * problem.a.entries() as f64);
        let working = watch.stage(0.0, 1.0, reserve);
        let mut work = Work::default();
        match method {
            _ if m == 1 => {}
            Method::Admm => {
                let solution = admm::solve(program.relaxation(&start.sizes), Share::Whole, options, &mut rng, &working);
                work = Work::adopt(solution, &mut start.labels);
            }
            Method::Auto => work = admm_then_swaps(&program, &plan, &mut start, options, &mut rng, &working)?,
            Method::Search => {
                work.iterations = search(&program, &plan, &mut start, options.effort, &mut rng, &working)?
            }
            _ => {}
        }
        work.status = working.stopped().unwrap_or(work.status);
        let labels = plan.units.expand(&start.labels);
        let objective = Some(program.objective(&labels));
        Ok(Outcome { objective, ..work.finish(&plan, &labels, start.sizes, method, options, watch)? })
    })
}

/// ADMM lands in a different basin from each start, so a larger effort buys more starts.
fn admm_then_swaps(
    program: &Program,
    plan: &Plan,
    start: &mut Start,
    options: &Options,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Work> {
    let until_limit = options.effort == Effort::Best && watch.remaining().is_some();
    let tries = match options.effort {
        Effort::Best if until_limit => usize::MAX,
        Effort::Best => 4,
        _ => 1,
    };
    let polish = if options.effort == Effort::Best { Effort::Normal } else { options.effort };
    let (mut best, mut kept, mut iterations) = (f64::INFINITY, Work::default(), 0);
    for attempt in 0..tries {
        if attempt > 0 && watch.stop() {
            break;
        }
        let at = |part: f64| if until_limit { 0.0 } else { (attempt as f64 + part) / tries as f64 };
        let mut trial = start.clone();
        let first = watch.stage(at(0.0), at(0.6), watch.remaining().map_or(Duration::ZERO, |left| left / 4));
        let mut work = Work::adopt(
            admm::solve(program.relaxation(&start.sizes), Share::Whole, options, rng, &first),
            &mut trial.labels,
        );
        let second = watch.stage(at(0.6), at(1.0), Duration::ZERO);
        iterations += work.iterations + search(program, plan, &mut trial, polish, rng, &second)?;
        work.status = second.stopped().or(first.stopped()).unwrap_or(Status::Converged);
        let value = program.sense * program.objective(&trial.labels);
        if attempt == 0 || value < best {
            (best, kept, *start) = (value, work, trial);
        }
        if until_limit {
            watch.progress_by_clock();
        }
    }
    Ok(Work { iterations, ..kept })
}

/// Returns the sweeps made.
fn search(
    program: &Program,
    plan: &Plan,
    start: &mut Start,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<u64> {
    fn with<T: Priced>(
        program: &Program,
        plan: &Plan,
        start: &mut Start,
        effort: Effort,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<u64> {
        let (n, m) = (plan.units.len(), start.sizes.len());
        if n > WHOLE_ROWS && !matches!(program.a, Operator::Dense { .. }) {
            return Ok(frontier::improve::<T>(program, &plan.units, start, effort, rng, watch));
        }
        let bytes = size_of::<T>() as f64 * n as f64 * (n + 4 * m) as f64;
        ensure_memory(
            bytes,
            &format!("searching a dense A of {n} rows"),
            "give A as a sparse matrix, or use split on the data",
        )?;
        let mut ids: Vec<u32> = (0..n as u32).collect();
        arrange(&mut ids, &plan.units);
        let groups: Vec<u32> = (0..m as u32).collect();
        let Some(block) = program.block::<T>(&plan.units, ids, &groups, |_, _| {}, watch) else { return Ok(0) };
        Ok(scout(&block, plan, start, effort, rng, watch) + best_of_chains(&block, plan, start, effort, rng, watch))
    }
    let search = if program.needs_digits { with::<f64> } else { with::<f32> };
    search(program, plan, start, effort, rng, watch)
}
