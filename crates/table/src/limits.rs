//! How large an input may be. docs/files.md states the same figures.

use crate::error::{Result, require};

/// Rows of a table. An array may have as many as the engine takes.
const ROWS: usize = 100_000_000;
/// Columns of a table.
const COLUMNS: usize = 100_000;
/// Bytes in one cell of a text file or workbook.
pub(crate) const CELL_BYTES: usize = 1_000_000;
/// Bytes in a workbook once it is unpacked.
pub(crate) const WORKBOOK_BYTES: u64 = 4_000_000_000;

/// Refuses a table with too many rows or columns.
pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<()> {
    require!(rows <= ROWS, "the table has more than {ROWS} rows, which is the limit; save its numbers as .npy");
    require!(
        columns <= COLUMNS,
        "the table has more than {COLUMNS} columns, which is the limit; save its numbers as .npy"
    );
    Ok(())
}

/// Refuses to read something that takes more memory than is free.
pub(crate) fn check_memory(bytes: f64) -> Result<()> {
    Ok(evensplit::ensure_memory(bytes, "reading it", "use fewer rows or columns")?)
}
