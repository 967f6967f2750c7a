//! A call's keywords, as the other crates want them.

use std::time::Duration;

use evensplit::{Kernel, Options, Sizes};
use evensplit_report::Context;
use evensplit_table::{Pairs, Selection, Source};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::input::Series;

/// Cancels a running call and tells how far it is.
#[pyclass(frozen, module = "evensplit._native")]
#[derive(Default)]
pub struct Control(evensplit::Control);

#[pymethods]
impl Control {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn cancel(&self) {
        self.0.cancel();
    }

    fn progress(&self) -> f64 {
        self.0.progress()
    }
}

#[derive(FromPyObject)]
enum Column {
    Name(String),
    Values(Py<Series>),
}

impl Column {
    fn source(&self) -> Source {
        match self {
            Self::Name(name) => Source::Column(name.clone()),
            Self::Values(series) => Source::Values(series.get().cells.clone()),
        }
    }
}

/// The fields of `evensplit._request.Request`.
#[derive(FromPyObject)]
pub struct Request {
    groups: Option<usize>,
    size: Option<usize>,
    sizes: Option<String>,
    counts: Option<Vec<usize>>,
    shares: Option<Vec<f64>>,
    group_names: Option<Vec<String>>,

    columns: Vec<String>,
    ignore: Vec<String>,
    column_weights: Vec<(String, f64)>,
    categorical: Vec<String>,
    missing: Vec<String>,
    decimal: Option<String>,
    date_order: Option<String>,

    stratify: Vec<Column>,
    together: Vec<Column>,
    apart: Vec<Column>,
    apart_pairs: Option<Vec<(usize, usize)>>,
    fixed: Option<Column>,
    labels: Option<Column>,
    pub classes: Option<Vec<usize>>,

    scale: String,
    kernel: String,
    bandwidth: Option<f64>,
    method: String,
    effort: String,
    time_limit: Option<f64>,
    seed: u64,
    threads: Option<usize>,
    beta: Option<f64>,
    eta: Option<f64>,
    max_iterations: Option<usize>,
    tolerance: Option<f64>,
    pub trace: bool,

    pub weights: Option<Vec<f64>>,
    pub maximize: bool,
    /// The Python call that repeats the run. Without one, no summary is made.
    pub call: Option<String>,
    pub for_page: bool,
}

impl Request {
    /// All but the scale, which `prepare` decides.
    pub fn options(&self, control: &Control) -> Result<Options> {
        let mut options = Options::default();
        options.kernel = self.kernel.parse()?;
        options.bandwidth = self.bandwidth;
        options.method = self.method.parse()?;
        options.effort = self.effort.parse()?;
        options.time_limit = self.time_limit.map(|s| Duration::try_from_secs_f64(s).unwrap_or(Duration::MAX));
        options.seed = self.seed;
        options.threads = self.threads;
        options.beta = self.beta;
        options.eta = self.eta;
        options.max_iterations = self.max_iterations;
        options.tolerance = self.tolerance;
        options.trace = self.trace;
        options.control = control.0.clone();
        options.check()?;
        Ok(options)
    }

    pub fn selection(&self) -> Result<Selection> {
        let sources = |columns: &[Column]| columns.iter().map(Column::source).collect();
        let mut selection = Selection::default();
        selection.columns = self.columns.clone();
        selection.ignore = self.ignore.clone();
        selection.weights = self.column_weights.clone();
        selection.scale = (self.scale != "auto").then(|| self.scale.parse()).transpose()?;
        selection.precomputed = self.kernel.parse::<Kernel>()? == Kernel::Precomputed;
        selection.categorical = self.categorical.clone();
        selection.missing = self.missing.clone();
        selection.decimal = self.decimal.as_deref().map(str::parse).transpose().map_err(Error::bad_input)?;
        selection.date_order = self.date_order.as_deref().map(str::parse).transpose().map_err(Error::bad_input)?;
        selection.stratify = sources(&self.stratify);
        selection.together = sources(&self.together);
        selection.apart = sources(&self.apart);
        selection.apart_pairs.extend(self.apart_pairs.clone().map(|pairs| Pairs::from_rows("apart_pairs", pairs)));
        selection.fixed = self.fixed.as_ref().map(Column::source);
        selection.labels = self.labels.as_ref().map(Column::source);
        selection.groups_from_zero = true;
        (selection.sizes, selection.group_names) = match &self.sizes {
            Some(list) => evensplit_table::parse_sizes(list).map(|(sizes, names)| (Some(sizes), names))?,
            None => (self.numeric_sizes(), self.group_names.clone()),
        };
        Ok(selection)
    }

    fn numeric_sizes(&self) -> Option<Sizes> {
        (self.groups.map(Sizes::Groups))
            .or(self.size.map(Sizes::AtMost))
            .or(self.counts.clone().map(Sizes::Counts))
            .or(self.shares.clone().map(Sizes::Shares))
    }

    pub fn context<'a>(&self, selection: &'a Selection) -> Context<'a> {
        let mut context = Context::default();
        context.group_names = selection.group_names.as_deref();
        context.command = self.call.clone().unwrap_or_default();
        context.python = true;
        context.for_page = self.for_page;
        context.maximize = self.maximize;
        context.seed = self.seed;
        context
    }
}
