//! Columns of text in formats that have types.

use crate::cells::{Cell, trim};
use crate::input::{Origin, Table};
use crate::series::Series;
use crate::typing::number::has_leading_zero;
use crate::typing::scan::{Convention, Quantity, Scan};
use crate::typing::words::Missing;

/// A text file's column as numbers, NaN where missing, if that loses nothing and guesses nothing.
///
/// Leading zeros, long identifiers, currency signs and ambiguous commas keep a column as text.
pub(super) fn plain_numbers(table: &Table, series: &Series) -> Option<Vec<f64>> {
    let missing = Missing::default();
    let is_plain = |cell: Cell| {
        let text = cell.text();
        let text = trim(&text);
        let is_long = text.len() > 15 && text.bytes().skip(1).all(|byte| byte.is_ascii_digit());
        let symbols = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(&byte));
        missing.is_cell(cell) || (symbols && !is_long && !has_leading_zero(text) && !text.starts_with('+'))
    };
    if !matches!(table.origin, Origin::Text(_)) || !series.iter().all(is_plain) {
        return None;
    }
    let scan = Scan::of(series, &missing).filter(|scan| scan.quantity == Quantity::Number && scan.strays.is_empty())?;
    let is_clear = |row: usize| !table.doubts_points() && !series.get(row).text().contains(',');
    let convention = scan.evidence().or(scan.ambiguous.is_none_or(is_clear).then_some(Convention::First))?;
    scan.settle(series, convention).ok().filter(|values| values.iter().all(|value| !value.is_infinite()))
}
