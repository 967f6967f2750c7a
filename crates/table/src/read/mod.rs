//! Files to tables, arrays and matrices.

mod decode;
mod delimited;
mod grid;
mod layout;
mod lists;
mod market;
mod matrix;
mod npy;
mod parquet;
mod records;
mod source;
mod xlsx;

use std::path::Path;

pub(crate) use decode::Charset;
pub(crate) use delimited::TextFile;
pub(crate) use lists::has_header;
pub use lists::{read_labels, read_pairs};
pub use matrix::read_problem;
pub(crate) use records::{Field, Records};
use source::{Format, Source};
pub(crate) use xlsx::Sheet;

use crate::error::{Result, option, require};
use crate::input::Input;

/// What to do where a file does not show how it is to be read. Each defaults to detection.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// A workbook's sheet, by name or by number from 1. Default: the first visible one that holds a table.
    pub sheet: Option<String>,
    /// One character, or `tab`, `comma`, `semicolon`, `pipe` or `space`.
    pub separator: Option<String>,
    /// A label such as `utf-8`, `windows-1252` or `shift_jis`.
    pub encoding: Option<String>,
    /// The row of column names, as a spreadsheet numbers it; 0 if there is none.
    pub header_row: Option<usize>,
}

/// Reads delimited text, xlsx, Parquet, `.npy` or Matrix Market, told apart by content. `-` is standard input.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Input<'static>> {
    Source::read(path, |source| read_source(source, options))
}

fn read_source(source: &Source, options: &ReadOptions) -> Result<Input<'static>> {
    let (text, sheet) = (source.format == Format::Text, source.format == Format::Xlsx);
    for (name, given, applies, to) in [
        ("sheet", options.sheet.is_some(), sheet, "workbooks"),
        ("separator", options.separator.is_some(), text, "text files"),
        ("encoding", options.encoding.is_some(), text, "text files"),
        ("header-row", options.header_row.is_some(), text || sheet, "text files and workbooks"),
    ] {
        require!(applies || !given, "{} applies only to {to}; leave it out", option(name));
    }

    let mut input = match source.format {
        Format::Text => Input::Table(delimited::read(source, options)?),
        Format::Xlsx => Input::Table(xlsx::read(source, options)?),
        Format::Parquet => Input::Table(parquet::read(&source.bytes)?),
        Format::Npy => Input::Array(npy::read(&source.bytes)?),
        Format::Market => Input::Array(market::read(&source.bytes)?.into_array()?),
    };
    match &mut input {
        Input::Table(table) => table.name.clone_from(&source.name),
        Input::Array(array) => array.name.clone_from(&source.name),
    }
    Ok(input)
}
