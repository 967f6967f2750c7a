//! `split`, `score` and `solve`: the same steps as the command takes, without files.

use std::time::Instant;

use evensplit::{Method, Problem, Sizes, TraceRow};
use evensplit_report::Summary as Report;
use evensplit_table::{Selection, prepare, rules_for};
use pyo3::prelude::*;

use crate::error::{Error, Result, detached};
use crate::input::{Buffer, Rows};
use crate::request::{Control, Request};
use crate::summary::{Finding, Summary};

/// Labels as the bytes of int64s, the trace as the bytes of float64s, and the summary if one was asked for.
type Answer = (Vec<u8>, Vec<u8>, Option<Summary>);

fn label_bytes(labels: &[usize]) -> Vec<u8> {
    labels.iter().flat_map(|&group| (group as i64).to_ne_bytes()).collect()
}

fn trace_bytes(trace: &[TraceRow]) -> Vec<u8> {
    let columns = |t: &TraceRow| {
        [
            t.iteration as f64,
            t.h,
            t.p,
            t.distance_to_binary,
            t.fraction_non_binary,
            t.dual_norm,
            t.objective,
            t.beta,
            t.eta,
        ]
    };
    trace.iter().flat_map(columns).flat_map(f64::to_ne_bytes).collect()
}

fn sizes(selection: &Selection) -> Result<&Sizes> {
    selection.sizes.as_ref().ok_or_else(|| Error::bad_input("give one of groups, size and sizes"))
}

#[pyfunction]
pub fn split(py: Python<'_>, rows: Rows, request: Request, control: &Control) -> PyResult<Answer> {
    detached(py, || {
        let mut options = request.options(control)?;
        let selection = request.selection()?;
        let sizes = sizes(&selection)?;
        let input = rows.input()?;
        let mut prepared = prepare(&input, &selection)?;
        options.scale = prepared.scale;
        if let Some(classes) = &request.classes {
            prepared.data = prepared.data.with_classes(classes.clone())?;
        }
        let outcome = evensplit::split(&prepared.data, sizes, &prepared.rules, &options)?;

        let (labels, trace) = (label_bytes(&outcome.labels), trace_bytes(&outcome.trace));
        let wanted = request.call.is_some() && !options.control.is_cancelled();
        Ok((labels, trace, wanted.then(|| Finding::Split(outcome).summarise(&input, &prepared, &selection, &request))))
    })
}

#[pyfunction]
pub fn score(py: Python<'_>, rows: Rows, request: Request, control: &Control) -> PyResult<Answer> {
    detached(py, || {
        let mut options = request.options(control)?;
        let selection = request.selection()?;
        let input = rows.input()?;
        let prepared = prepare(&input, &selection)?;
        options.scale = prepared.scale;
        let labels = &prepared.labels.as_ref().ok_or_else(|| Error::bad_input("give the labels to score"))?.groups;
        let start = Instant::now();
        let score = evensplit::score(&prepared.data, labels, &options)?;

        let finding = Finding::Score { score, labels: labels.clone(), seconds: start.elapsed().as_secs_f64() };
        Ok((label_bytes(labels), Vec::new(), Some(finding.summarise(&input, &prepared, &selection, &request))))
    })
}

/// A, in float64: dense, or as int64 rows, int64 columns, values and a shape.
#[derive(FromPyObject)]
pub enum Quadratic {
    Dense(Buffer),
    Sparse(Buffer, Buffer, Buffer, (usize, usize)),
}

impl Quadratic {
    fn problem(&self) -> Result<Problem> {
        Ok(match self {
            Self::Dense(a) => Problem::dense(a.values()?.to_vec(), a.shape[0], a.shape[1])?,
            Self::Sparse(rows, columns, values, (height, width)) => {
                let positions = rows.values::<i64>()?.iter().zip(columns.values::<i64>()?);
                let entries: Vec<_> =
                    positions.zip(values.values::<f64>()?).map(|((&i, &j), &a)| (i as usize, j as usize, a)).collect();
                Problem::sparse(&entries, *height, *width)?
            }
        })
    }
}

#[pyfunction]
pub fn solve(py: Python<'_>, a: Quadratic, g: Option<Buffer>, request: Request, control: &Control) -> PyResult<Answer> {
    detached(py, || {
        let mut options = request.options(control)?;
        // The report draws ADMM's convergence from the trace.
        options.trace |= options.method == Method::Admm;
        let selection = request.selection()?;
        let sizes = sizes(&selection)?;
        let mut problem = a.problem()?;
        if let Some(g) = &g {
            problem = problem.with_linear(g.values()?.to_vec(), g.shape[0], g.shape[1])?;
        }
        if let Some(weights) = &request.weights {
            problem = problem.with_weights(weights.clone())?;
        }
        if request.maximize {
            problem = problem.maximize();
        }
        let rules = rules_for(problem.rows(), &selection)?;
        let outcome = evensplit::solve(&problem, sizes, &rules, &options)?;

        let report = Report::of_solve(&outcome, &rules, &request.context(&selection));
        let trace = if request.trace { trace_bytes(&outcome.trace) } else { Vec::new() };
        Ok((label_bytes(&outcome.labels), trace, Some(report.into())))
    })
}

/// The names of the columns that `split` would balance. Checks the options too.
#[pyfunction]
pub fn balanced_columns(py: Python<'_>, rows: Rows, request: Request) -> PyResult<Vec<String>> {
    detached(py, || {
        request.options(&Control::default())?;
        let input = rows.input()?;
        let prepared = prepare(&input, &request.selection()?)?;
        Ok(prepared.columns.into_iter().map(|column| column.name).collect())
    })
}
