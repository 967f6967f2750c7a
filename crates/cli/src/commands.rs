//! The four commands. Each plans, reads, calls the engine once, and writes.

use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;
use clap_complete::Shell;
use evensplit::{Problem, Rules};
use evensplit_report::{Context, Summary};
use evensplit_table::{self as table, Input, Selection, Source};

use crate::args::{Cli, Score, Solve, Split};
use crate::failure::{Failure, Result};
use crate::outputs::{Outputs, STREAM};
use crate::plan::Plan;
use crate::session::Session;

pub fn split(args: &Split, session: &Session) -> Result<()> {
    let Plan { sizes, mut selection, mut options, outputs } = args.plan()?;

    selection.apart_pairs = args.rules.read_pairs()?;
    let input = session.step("Reading", || args.layout.read(&args.input))?;
    let about_input = |error| Failure::in_file(error, input.name(), Some(&input));
    sizes.resolve(input.rows()).map_err(about_input)?;
    outputs.check_table(Some(&input))?;
    args.columns.select(&mut selection, &args.cells, &input);
    args.rules.select(&mut selection, &input);
    let prepared = session.step("Reading columns", || table::prepare(&input, &selection))?;
    options.scale = prepared.scale;

    let outcome = session
        .search("Splitting", &options, |options| evensplit::split(&prepared.data, &sizes, &prepared.rules, options))
        .map_err(about_input)?;

    outputs.write_groups(Some(&input), &outcome, session)?;
    let context = context(Some(&input), &selection, &outputs, session);
    outputs.write_summary(&Summary::of_split(&outcome, &prepared, &context), session)?;
    session.finish()
}

pub fn score(args: &Score, session: &Session) -> Result<()> {
    let (mut selection, mut options, outputs) = args.plan()?;

    selection.apart_pairs = args.rules.read_pairs()?;
    selection.labels = match &args.labels {
        Some(path) => Some(Source::Values(table::read_labels(path)?)),
        None => args.by.clone().map(Source::Column),
    };
    let input = session.step("Reading", || args.layout.read(&args.input))?;
    args.columns.select(&mut selection, &args.cells, &input);
    args.rules.select(&mut selection, &input);
    let prepared = session.step("Reading columns", || table::prepare(&input, &selection))?;
    let labels = &prepared.labels.as_ref().expect("clap requires --by or --labels").groups;
    options.scale = prepared.scale;

    // Half a score is worth nothing, so Ctrl-C simply quits.
    let started = Instant::now();
    let score = session
        .step("Scoring", || evensplit::score(&prepared.data, labels, &options))
        .map_err(|error| Failure::in_file(error, input.name(), Some(&input)))?;

    let mut context = context(Some(&input), &selection, &outputs, session);
    context.seed = options.seed;
    context.seconds = started.elapsed().as_secs_f64();
    outputs.write_summary(&Summary::of_score(&score, labels, &prepared, &context), session)
}

pub fn solve(args: &Solve, session: &Session) -> Result<()> {
    let Plan { sizes, mut selection, options, outputs } = args.plan()?;

    selection.apart_pairs = args.rules.read_pairs()?;
    let rows = args.rows.as_ref().map(|path| args.layout.read(path)).transpose()?;
    let rows = rows.as_ref();
    outputs.check_table(rows)?;
    let problem = session.step("Reading", || read_problem(args))?;
    let about_input = |error| Failure::in_file(error, &problem_name(args), rows);
    sizes.resolve(problem.rows()).map_err(about_input)?;
    let rules = rules_of_problem(args, &problem, rows, &mut selection)?;

    let outcome = session
        .search("Solving", &options, |options| evensplit::solve(&problem, &sizes, &rules, options))
        .map_err(about_input)?;

    outputs.write_groups(rows, &outcome, session)?;
    let mut context = context(rows, &selection, &outputs, session);
    context.maximize = args.maximize;
    outputs.write_summary(&Summary::of_solve(&outcome, &rules, &context), session)?;
    session.finish()
}

pub fn completions(shell: Shell) -> Result<()> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "evensplit", &mut script);
    Ok(table::write_file(Path::new(STREAM), |out| out.write_all(&script))?)
}

fn read_problem(args: &Solve) -> Result<Problem> {
    let mut problem = table::read_problem(&args.matrix, args.linear.as_deref())?;
    if !args.weights.is_empty() {
        problem = problem.with_weights(args.weights.clone())?;
    }
    Ok(if args.maximize { problem.maximize() } else { problem })
}

/// The files that an error from the engine may be about.
fn problem_name(args: &Solve) -> String {
    let files = [Some(&args.matrix), args.linear.as_ref(), args.rows.as_ref()];
    files.into_iter().flatten().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ")
}

fn rules_of_problem(args: &Solve, problem: &Problem, rows: Option<&Input>, selection: &mut Selection) -> Result<Rules> {
    let Some(rows) = rows else {
        return Ok(table::rules_for(problem.rows(), selection)?);
    };
    if rows.rows() != problem.rows() {
        return Err(Failure::BadInput(format!(
            "{} has {} rows, but {} has {}; --table needs one row per row of A",
            rows.name(),
            rows.rows(),
            args.matrix.display(),
            problem.rows()
        )));
    }
    args.rules.select(selection, rows);
    Ok(table::rules_in(rows, selection)?)
}

fn context<'a>(
    input: Option<&'a Input<'a>>,
    selection: &'a Selection,
    outputs: &Outputs,
    session: &Session,
) -> Context<'a> {
    let mut context = Context::default();
    context.input = input;
    context.group_names = selection.group_names.as_deref();
    context.command = session.command.clone();
    context.for_page = outputs.has_report();
    context
}
