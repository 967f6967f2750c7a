//! A file's bytes and format.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use bytes::Bytes;
use memmap2::Mmap;

use crate::error::{Error, Result, bad, note, require};
use crate::limits::check_memory;
use crate::write::extension;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Text,
    Xlsx,
    Parquet,
    Npy,
    Market,
}

pub(super) struct Source {
    pub(super) path: PathBuf,
    /// What messages call it.
    pub(super) name: String,
    pub(super) bytes: Bytes,
    pub(super) format: Format,
}

impl Source {
    /// Opens the file and runs `parse` on it. Any error is led by the file's name.
    pub(super) fn read<T>(path: &Path, parse: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let open_and_parse = || {
            let bytes = if path == "-" { drain(io::stdin().lock())? } else { open(path)? };
            let format = recognise(&bytes, &extension(path))?;
            parse(&Self { path: path.into(), name: name.clone(), bytes, format })
        };
        open_and_parse().map_err(|error| error.in_file(&name))
    }
}

fn open(path: &Path) -> Result<Bytes> {
    require!(!path.is_dir(), "this is a folder; name a file in it");
    let file = File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => bad!("no such file; check its name and folder"),
        _ => bad!("cannot open it: {error}"),
    })?;
    // SAFETY: the map is only read, and we replace files by renaming, which leaves a map intact.
    // As for any program that maps its input, nobody else may rewrite the file in place meanwhile.
    match unsafe { Mmap::map(&file) } {
        Ok(map) if !map.is_empty() => Ok(Bytes::from_owner(map)),
        // Pipes cannot be mapped.
        _ => drain(file),
    }
}

fn drain(mut stream: impl Read) -> Result<Bytes> {
    let mut bytes = Vec::new();
    loop {
        let step = bytes.len().max(1 << 20);
        check_memory(2.0 * step as f64)?;
        match stream.by_ref().take(step as u64).read_to_end(&mut bytes) {
            Ok(count) if count < step => return Ok(bytes.into()),
            Ok(_) => {}
            Err(error) => return Err(Error::Failure(note!("cannot read it: {error}"))),
        }
    }
}

fn recognise(bytes: &[u8], extension: &str) -> Result<Format> {
    const OTHERS: &[(&[u8], &str)] = &[
        (b"\xD0\xCF\x11\xE0", "an old .xls or password-protected workbook; save it as plain .xlsx or CSV"),
        (b"\x1F\x8B", "compressed with gzip; unpack it first, or pipe it in and give - as the file"),
        (b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first, or pipe it in and give - as the file"),
        (b"%PDF-", "a PDF; save the table as CSV or xlsx"),
        (b"ARROW1", "an Arrow or Feather file; save it as Parquet"),
        (b"\x89HDF", "an HDF5 file; save the array as .npy"),
        (b"<?xml", "XML; save the table as CSV or xlsx"),
        (b"<!DOCTYPE", "a web page; save the table as CSV or xlsx"),
        (b"<html", "a web page; save the table as CSV or xlsx"),
        (b"[{", "JSON; save the table as CSV or Parquet"),
        (b"{\"", "JSON; save the table as CSV or Parquet"),
    ];
    require!(!bytes.is_empty(), "the file is empty; save or export it again");
    if let Some((_, what)) = OTHERS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(bad!("this is {what}"));
    }
    let banner = |start: &[u8]| start.eq_ignore_ascii_case(b"%%MatrixMarket");
    Ok(match bytes {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Format::Npy,
        [b'P', b'K', 3, 4, ..] => Format::Xlsx,
        // A CSV's first column may well be called PAR1.
        [b'P', b'A', b'R', b'1', next, ..] if bytes.ends_with(b"PAR1") || *next == 0x15 => Format::Parquet,
        _ if extension == "mtx" || bytes.get(..14).is_some_and(banner) => Format::Market,
        _ if matches!(extension, "npy" | "xlsx" | "parquet") => {
            return Err(bad!("this is not a valid .{extension} file; save it again, or give it the right extension"));
        }
        _ if matches!(extension, "json" | "jsonl") => return Err(bad!("JSON is not read; save it as CSV or Parquet")),
        _ => Format::Text,
    })
}

/// The error for a file that its format's library rejects.
pub(super) fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take_while(|c| !c.is_control()).take(120).collect();
    bad!("this {format} file is damaged or cut short ({cause}); save or download it again")
}

/// Runs another library's parser. Some panic on damaged files, which to our user is just bad input.
pub(super) fn guarded<T>(format: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                report(info);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(parse));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(damaged(format, "its parts do not fit together")))
}
