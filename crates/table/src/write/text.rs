//! Delimited text.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use super::{Groups, extension};
use crate::cells::{Cell, trim};
use crate::error::{Message, Result, bad, note, option, quote};
use crate::input::{Origin, Table};
use crate::read::{Charset, Field, Records, TextFile};
use crate::typing::scan::Quantity;

fn text_file(table: Option<&Table>) -> Option<&TextFile> {
    match &table?.origin {
        Origin::Text(file) => Some(file),
        _ => None,
    }
}

/// Fails if the input's encoding cannot spell one of the `added` words.
pub(super) fn check<'a>(table: Option<&Table>, mut added: impl Iterator<Item = &'a String>) -> Result<()> {
    let Some(charset) = text_file(table).map(|file| file.charset) else { return Ok(()) };
    added.find(|word| charset.encode(word).is_none()).map_or(Ok(()), |word| {
        let (word, encoding) = (quote(word), charset.encoding.name());
        Err(bad!("{word} cannot be written in {encoding}, the input's encoding; choose another name, or write .xlsx"))
    })
}

pub(super) fn write(
    out: &mut dyn Write,
    path: &Path,
    table: Option<&Table>,
    groups: &Groups,
    raw: bool,
    warnings: &mut Vec<Message>,
) -> io::Result<()> {
    let file = text_file(table);
    let separator = match (extension(path).as_str(), file) {
        ("tsv" | "tab", _) => b'\t',
        ("csv", Some(file)) if matches!(file.separator, b'\t' | b' ') && !matches!(&*file.extension, "csv" | "") => {
            b','
        }
        (_, Some(file)) => file.separator,
        (_, None) => b',',
    };
    let charset = match (file, table.map(|table| &table.origin)) {
        _ if path == "-" && io::stdout().is_terminal() => Charset::PLAIN,
        (Some(file), _) => file.charset,
        // Without the mark, Excel would read its user's accents in a legacy code page.
        (_, Some(Origin::Sheet(_))) if path != "-" && table.is_some_and(has_accents) => {
            Charset { marked: true, ..Charset::PLAIN }
        }
        _ => Charset::PLAIN,
    };
    let pending = if charset.marked { "\u{FEFF}" } else { "" }.into();
    let mut writer = Writer { out, charset, separator, raw, pending, started: false, formulas: 0, example: None };
    match table.zip(file) {
        Some((table, file)) => writer.splice(file, &table.lines, groups)?,
        None => writer.compose(table, groups)?,
    }
    writer.flush()?;
    if let Some(example) = writer.example {
        let cells = if writer.formulas == 1 { "1 cell".into() } else { format!("{} cells", writer.formulas) };
        warnings.push(note!(
            "an apostrophe was put before {cells} that a spreadsheet would run as a formula, such as {example}; \
             {} leaves cells as they are",
            option("raw-csv")
        ));
    }
    Ok(())
}

fn has_accents(table: &Table) -> bool {
    let accented = |cell: Cell| matches!(cell, Cell::Text(text) if !text.is_ascii());
    table.columns.iter().any(|series| !series.name.is_ascii() || series.iter().any(accented))
}

/// Whether a spreadsheet would run the cell. Signed numbers and bare signs, such as `-` or `++`, are harmless.
fn is_formula(text: &str) -> bool {
    let text = trim(text);
    match text.bytes().next() {
        Some(b'=' | b'@') => text.len() > 1,
        Some(b'+' | b'-') => {
            let is_value = |text| Quantity::of(Cell::Text(text)).is_some();
            !is_value(text) && !is_value(&text[1..]) && !text.bytes().all(|byte| b"+-/".contains(&byte))
        }
        _ => false,
    }
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    charset: Charset,
    separator: u8,
    raw: bool,
    /// Text that is not yet encoded.
    pending: String,
    /// Whether the current record has a field.
    started: bool,
    formulas: usize,
    example: Option<String>,
}

impl Writer<'_> {
    /// Copies a text file, adding a field to the header and to each row of data. `lines` are those rows.
    fn splice(&mut self, file: &TextFile, lines: &[u32], groups: &Groups) -> io::Result<()> {
        let mut records = Records::new(&file.text, file.separator);
        let (mut row, mut line_end) = (0, "\n");
        while records.advance().map_err(io::Error::other)? {
            line_end = if records.end.is_empty() { line_end } else { records.end };
            if file.declared && records.line == 1 {
                self.pending += &format!("sep={}{line_end}", char::from(self.separator));
            }
            let (added, width) = if Some(records.line) == file.header {
                (Some(Cell::Text(groups.title)), file.width - usize::from(file.short_header))
            } else if lines.get(row) == Some(&records.line) {
                row += 1;
                (Some(groups.cell(row - 1)), file.width)
            } else if records.fields.len() >= file.width && records.fields.len() > 1 {
                (Some(Cell::Blank), records.fields.len())
            } else {
                (None, records.fields.len())
            };

            let same = self.separator == file.separator;
            for column in 0..width {
                self.copy(records.fields.get(column).copied().unwrap_or(Field::EMPTY), same);
            }
            if let Some(cell) = added {
                self.cell(cell);
            }
            // Trailing separators stay behind the new column, which then sits next to the table.
            for &field in records.fields.iter().skip(width) {
                self.copy(field, same);
            }
            self.end_record(line_end)?;
        }
        Ok(())
    }

    /// Writes a header and rows from cells.
    fn compose(&mut self, table: Option<&Table>, groups: &Groups) -> io::Result<()> {
        let columns = table.map_or(&[][..], |table| &table.columns);
        for name in table.into_iter().flat_map(Table::titles).chain([groups.title]) {
            self.cell(Cell::Text(name));
        }
        self.end_record("\n")?;
        for row in 0..groups.labels.len() {
            for series in columns {
                self.cell(series.get(row));
            }
            self.cell(groups.cell(row));
            self.end_record("\n")?;
        }
        Ok(())
    }

    /// Writes a field as it was, quotes and all, if the separator is the `same`.
    fn copy(&mut self, field: Field, same: bool) {
        let value = field.value();
        if same && (self.raw || !is_formula(&value)) {
            self.separate();
            self.pending += field.raw;
        } else {
            self.cell(Cell::Text(&value));
        }
    }

    fn cell(&mut self, cell: Cell) {
        self.separate();
        let mut text = cell.text();
        if !self.raw && matches!(cell, Cell::Text(text) if is_formula(text)) {
            self.formulas += 1;
            self.example.get_or_insert_with(|| quote(&text));
            text = format!("'{text}").into();
        }
        if text.bytes().any(|byte| byte == self.separator || matches!(byte, b'"' | b'\r' | b'\n')) {
            self.pending.extend(["\"", &text.replace('"', "\"\""), "\""]);
        } else {
            self.pending += &text;
        }
    }

    fn separate(&mut self) {
        if std::mem::replace(&mut self.started, true) {
            self.pending.push(self.separator.into());
        }
    }

    fn end_record(&mut self, line_end: &str) -> io::Result<()> {
        self.started = false;
        self.pending += line_end;
        if self.pending.len() > 1 << 16 { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        let unspellable = || io::Error::other(format!("{} lacks one of its characters", self.charset.encoding.name()));
        self.out.write_all(&self.charset.encode(&self.pending).ok_or_else(unspellable)?)?;
        self.pending.clear();
        Ok(())
    }
}
