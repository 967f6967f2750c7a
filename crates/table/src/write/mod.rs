//! The input's rows, written out again with their groups.

mod convert;
mod file;
mod parquet;
mod text;
mod xlsx;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub(crate) use file::extension;
pub use file::{check_writable, remove_unfinished_files, write_file};
use npyz::WriterBuilder;

use crate::cells::{Cell, trim};
use crate::error::{Message, Result, bad, note, option, quote, require};
use crate::input::{Input, Table};
use crate::series::Hint;
use crate::typing::words::folded;

/// Where and how to write the groups.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Output {
    /// The file, whose extension sets the format. `None` or `-` is CSV on standard output.
    pub path: Option<PathBuf>,
    /// The new column's name, which must be free. Default: `group`, or `group_2` if that is taken.
    pub group_column: Option<String>,
    /// What to call the groups. Default: 1 to K.
    pub group_names: Option<Vec<String>>,
    /// Leave cells that a spreadsheet would run as formulas as they are.
    pub raw_csv: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Format {
    Text,
    Xlsx,
    Parquet,
    Npy,
}

/// The column to be added.
struct Groups<'a> {
    title: &'a str,
    labels: &'a [usize],
    names: Option<&'a [String]>,
}

impl Groups<'_> {
    fn cell(&self, row: usize) -> Cell<'_> {
        let group = self.labels[row];
        self.names.map_or(Cell::Integer(group as i64 + 1), |names| Cell::Text(&names[group]))
    }
}

impl Output {
    /// Finds what would stop [`Output::write`], so that no work is done in vain.
    pub fn check(&self, input: Option<&Input>) -> Result<()> {
        let (format, path) = (self.format()?, self.target());
        check_writable(path)?;
        let table = input.and_then(Input::table);
        if format == Format::Npy {
            return Ok(());
        }
        let title = self.title(table)?;
        let opaque = table.and_then(|table| table.columns.iter().find(|series| series.hint == Hint::Opaque));
        if let Some(series) = opaque.filter(|_| format != Format::Parquet) {
            let name = quote(&series.name);
            return Err(bad!(
                "column {name} holds lists, records or bytes, which only Parquet can keep; write .parquet or .npy"
            ));
        }
        let added = self.group_names.iter().flatten().chain([&title]);
        match (format, input) {
            (Format::Text, _) => text::check(table, added),
            (Format::Xlsx, Some(input)) => xlsx::check(path, table, input.rows()),
            _ => Ok(()),
        }
    }

    /// Writes the input's rows with their groups, or the groups alone if there is no table. Returns warnings.
    pub fn write(&self, input: Option<&Input>, labels: &[usize]) -> Result<Vec<Message>> {
        self.check(input)?;
        let (format, path, table) = (self.format()?, self.target(), input.and_then(Input::table));
        let (rows, names) = (input.map_or(labels.len(), Input::rows), self.group_names.as_deref());
        require!(labels.len() == rows, "there are {} labels for {rows} rows", labels.len());
        require!(names.is_none_or(|names| labels.iter().all(|&group| group < names.len())), "a group has no name");

        let mut warnings = Vec::new();
        let title = if format == Format::Npy { String::new() } else { self.title(table)? };
        if self.group_column.is_none() && title.starts_with("group_") {
            let option = option("group-column");
            warnings.push(note!(
                "there is a column \"group\" already, so the new one is {}; {option} renames it",
                quote(&title)
            ));
        }
        let groups = Groups { title: &title, labels, names };
        write_file(path, |out| match format {
            Format::Text => text::write(out, path, table, &groups, self.raw_csv, &mut warnings),
            Format::Xlsx => xlsx::write(out, table, &groups, &mut warnings),
            Format::Parquet => parquet::write(out, table, &groups),
            Format::Npy => write_npy(out, labels),
        })?;
        Ok(warnings)
    }

    fn target(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("-"))
    }

    fn format(&self) -> Result<Format> {
        Ok(match extension(self.target()).as_str() {
            "" | "csv" | "tsv" | "tab" | "txt" => Format::Text,
            "xlsx" => Format::Xlsx,
            "parquet" | "pq" => Format::Parquet,
            "npy" => Format::Npy,
            other => {
                let path = self.target().display();
                return Err(bad!("{path}: cannot write .{other}; end the name in .csv, .tsv, .xlsx, .parquet or .npy"));
            }
        })
    }

    fn title(&self, table: Option<&Table>) -> Result<String> {
        let columns = table.map_or(&[][..], |table| &table.columns);
        let taken: std::collections::HashSet<_> = columns.iter().map(|series| folded(&series.name)).collect();
        let Some(title) = &self.group_column else {
            let (mut title, mut number) = ("group".to_owned(), 1);
            while taken.contains(&title) {
                number += 1;
                title = format!("group_{number}");
            }
            return Ok(title);
        };
        require!(!trim(title).is_empty(), "{} needs a name", option("group-column"));
        require!(
            !taken.contains(&folded(title)),
            "there is a column {} already, and it is never overwritten; give {} another name",
            quote(title),
            option("group-column")
        );
        Ok(title.clone())
    }
}

fn write_npy(out: &mut dyn Write, labels: &[usize]) -> io::Result<()> {
    let mut writer = npyz::WriteOptions::new().default_dtype().shape(&[labels.len() as u64]).writer(out).begin_nd()?;
    writer.extend(labels.iter().map(|&group| group as i64))?;
    writer.finish()
}
