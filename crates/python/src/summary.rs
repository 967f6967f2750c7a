//! The balance summary that a Python result carries.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::error::detached;

/// Holds none of the data, so a result is small and stays true when the data changes.
#[pyclass(frozen, module = "evensplit._native")]
pub struct Summary(pub evensplit_report::Summary);

#[pymethods]
impl Summary {
    #[new]
    fn unpickle(bytes: &[u8]) -> PyResult<Self> {
        evensplit_report::Summary::from_bytes(bytes).map(Self).map_err(PyValueError::new_err)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.0.to_bytes(),))
    }

    fn text(&self) -> String {
        self.0.text()
    }

    fn json(&self) -> String {
        self.0.json().to_string()
    }

    fn html_fragment(&self) -> String {
        self.0.html_fragment()
    }

    fn write_html(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || {
            evensplit_table::check_writable(&path)?;
            Ok(evensplit_table::write_file(&path, |file| file.write_all(self.0.html().as_bytes()))?)
        })
    }
}
