//! A folder to run the command in, and inputs to give it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_evensplit");

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A temporary folder that starts with the example `people.csv`: 120 rows.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::copy(repository().join("examples/people.csv"), folder.path("people.csv")).unwrap();
        folder
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Every file's name and contents.
    pub fn files(&self) -> Vec<(PathBuf, Option<Vec<u8>>)> {
        let paths = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().path());
        let mut files: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).ok())).collect();
        files.sort();
        files
    }

    /// The command with these arguments. Spaces divide them, except between single quotes.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(BINARY);
        for (index, part) in args.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(part)
            } else {
                command.args(part.split_whitespace())
            };
        }
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, args: &str) -> Run {
        self.command(args).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, args: &str) -> Run {
        let run = self.run(args);
        assert_eq!(run.status, Some(0), "{args}\n{}", run.stderr);
        run
    }

    /// The table that the command prints.
    #[track_caller]
    pub fn table(&self, args: &str) -> Csv {
        Csv::parse(&self.ok(args).stdout)
    }

    /// The summary that the command prints for `--json -`.
    #[track_caller]
    pub fn summary(&self, args: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{args} --json -")).stdout).unwrap()
    }

    /// Expects status 2, one message that holds all of `words`, and no change to any file.
    #[track_caller]
    pub fn refuses(&self, args: &str, words: &[&str]) {
        let before = self.files();
        let Run { status, stdout, stderr } = self.run(args);
        assert_eq!(status, Some(2), "{args}\n{stderr}");
        assert!(stderr.starts_with("error: ") && !stderr.contains("\nerror: "), "{args}\n{stderr}");
        for word in words {
            assert!(stderr.contains(word), "{args}\nno {word:?} in: {stderr}");
        }
        assert_eq!(stdout, "", "{args}");
        assert!(self.files() == before, "{args} changed a file");
    }
}

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

/// A CSV file with a header and no quotes.
pub struct Csv {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Csv {
    pub fn parse(text: &str) -> Self {
        let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned).collect());
        Self { header: lines.next().expect("a header"), rows: lines.collect() }
    }

    pub fn column(&self, name: &str) -> Vec<&str> {
        let at = self.header.iter().position(|title| title == name).expect(name);
        self.rows.iter().map(|row| row[at].as_str()).collect()
    }

    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.column(name).iter().map(|cell| cell.parse().unwrap()).collect()
    }
}

/// Seeded numbers for test inputs: the high bits of a linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    /// From 0 to 100 in hundredths.
    pub fn number(&mut self) -> f64 {
        self.below(10_000) as f64 / 100.0
    }

    pub fn numbers(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| self.number()).collect()
    }
}

/// A CSV file with the columns `id`, `x`, `y` and `header`, whose cells `cells` gives row by row.
pub fn table(rows: usize, header: &str, mut cells: impl FnMut(usize, &mut Random) -> String) -> String {
    let mut random = Random(1);
    let mut text = format!("id,x,y,{header}\n");
    for row in 0..rows {
        text += &format!("r{row},{},{},{}\n", random.number(), random.number(), cells(row, &mut random));
    }
    text
}

/// A CSV file with the columns `id`, `x`, `y` and `z`.
pub fn numeric_table(rows: usize) -> String {
    table(rows, "z", |_, random| random.number().to_string())
}

/// A `.npy` file of `f64`. The shape need not be true.
pub fn npy(shape: &[usize], values: &[f64]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let header = format!("{:117}\n", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}"));
    let numbers = values.iter().flat_map(|value| value.to_le_bytes());
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(numbers).collect()
}

/// The values of a `.npy` file, which must be a vector of `int64`.
pub fn npy_labels(path: &Path) -> Vec<usize> {
    let bytes = fs::read(path).unwrap();
    let (header, values) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    let header = String::from_utf8_lossy(header);
    assert!(header.contains("'<i8'") && header.contains(&format!("({},", values.len() / 8)), "{header}");
    values.chunks(8).map(|value| i64::from_le_bytes(value.try_into().unwrap()).try_into().unwrap()).collect()
}
