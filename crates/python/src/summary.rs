//! The balance summary that a Python result carries.

use std::path::PathBuf;

use evensplit::{Outcome, Score};
use evensplit_report::Summary as Report;
use evensplit_table::{Input, Prepared, Selection, prepare};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::error::{Error, detached};
use crate::input::Rows;
use crate::request::Request;

/// What `split` or `score` found.
pub enum Finding {
    Split(Outcome),
    Score { score: Score, labels: Vec<usize>, seconds: f64 },
}

impl Finding {
    fn report(&self, input: &Input, prepared: &Prepared, selection: &Selection, request: &Request) -> Report {
        let mut context = request.context(selection);
        context.input = Some(input);
        match self {
            Self::Split(outcome) => Report::of_split(outcome, prepared, &context),
            Self::Score { score, labels, seconds } => {
                context.seconds = *seconds;
                Report::of_score(score, labels, prepared, &context)
            }
        }
    }

    pub fn summarise(self, input: &Input, prepared: &Prepared, selection: &Selection, request: &Request) -> Summary {
        let report = self.report(input, prepared, selection, request);
        Summary { report, finding: (!request.for_page).then_some(self) }
    }
}

/// Holds none of the data.
#[pyclass(frozen, module = "evensplit._native")]
pub struct Summary {
    report: Report,
    /// Kept while the page's figures are still to be measured.
    finding: Option<Finding>,
}

impl From<Report> for Summary {
    fn from(report: Report) -> Self {
        Self { report, finding: None }
    }
}

#[pymethods]
impl Summary {
    #[new]
    fn unpickle(bytes: &[u8]) -> PyResult<Self> {
        Report::from_bytes(bytes).map(Self::from).map_err(PyValueError::new_err)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.report.to_bytes(),))
    }

    /// The summary of the same finding, made anew as this request asks.
    fn remake(&self, py: Python<'_>, rows: Rows, request: Request) -> PyResult<Self> {
        detached(py, || {
            let finding = self.finding.as_ref().ok_or_else(|| Error::bad_input("this summary is already whole"))?;
            let (input, selection) = (rows.input()?, request.selection()?);
            Ok(finding.report(&input, &prepare(&input, &selection)?, &selection, &request).into())
        })
    }

    fn text(&self) -> String {
        self.report.text()
    }

    fn json(&self) -> String {
        self.report.json().to_string()
    }

    fn html_fragment(&self) -> String {
        self.report.html_fragment()
    }

    fn write_html(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || {
            evensplit_table::check_writable(&path)?;
            Ok(evensplit_table::write_file(&path, |file| file.write_all(self.report.html().as_bytes()))?)
        })
    }
}
