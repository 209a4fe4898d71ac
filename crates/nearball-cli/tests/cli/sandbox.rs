//! A scratch folder to run the program in.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use nearball_testkit::{Oracle, RawBall};
use tempfile::TempDir;

pub(crate) struct Sandbox(TempDir);

/// What a run that succeeded printed.
pub(crate) struct Printed {
    pub(crate) out: String,
    pub(crate) notes: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write_balls<const D: usize>(&self, name: &str, balls: &[RawBall<D>]) {
        let rows = balls.iter().map(|(center, radius)| [&center[..], &[*radius]].concat());
        self.write(name, csv(D, ",r", rows));
    }

    pub(crate) fn write_points<const D: usize>(&self, name: &str, points: &[[f64; D]]) {
        self.write(name, csv(D, "", points.iter().map(|point| point.to_vec())));
    }

    /// `line` is split at spaces.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nearball"));
        command.current_dir(self.0.path()).args(line.split_whitespace()).stdin(Stdio::null());
        command
    }

    /// Runs the program. On Linux, its address space is limited to `mebibytes`, and it is killed
    /// after 20 s of processor time.
    pub(crate) fn limited(&self, line: &str, mebibytes: usize) -> Output {
        if cfg!(not(target_os = "linux")) {
            return self.command(line).output().unwrap();
        }
        let script = format!("ulimit -t 20 && ulimit -v {} && exec \"$@\"", mebibytes << 10);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_nearball")]);
        shell.args(line.split_whitespace());
        shell.current_dir(self.0.path()).stdin(Stdio::null()).output().unwrap()
    }

    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> Printed {
        let output = self.command(line).output().unwrap();
        let notes = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "nearball {line}: {notes}");
        Printed { out: String::from_utf8(output.stdout).unwrap(), notes }
    }

    /// Asserts the exit code, and that the message has each of `words`.
    #[track_caller]
    pub(crate) fn refuses(&self, line: &str, code: i32, words: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "nearball {line}: {message}");
        for word in words {
            assert!(message.contains(word), "nearball {line}: no {word:?} in {message}");
        }
    }
}

impl Printed {
    /// The numbers of a table with this header.
    #[track_caller]
    pub(crate) fn rows(&self, header: &str) -> Vec<Vec<f64>> {
        let mut lines = self.out.lines();
        assert_eq!(lines.next(), Some(header));
        lines.map(|line| line.split(',').map(|field| field.parse().unwrap()).collect()).collect()
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// Asserts that the output of `query` keeps its promises.
    #[track_caller]
    pub(crate) fn assert_hits<const D: usize>(
        &self,
        oracle: &Oracle<'_, D>,
        queries: &[[f64; D]],
        k: usize,
        eps: f64,
    ) {
        let rows = self.rows("ball,distance,lower,upper");
        assert_eq!(rows.len(), queries.len());
        for (row, query) in rows.iter().zip(queries) {
            oracle.rank(query).assert_kth(k, eps, (row[0] as usize, row[1], row[2], row[3]));
        }
    }
}

fn csv(dimension: usize, extra: &str, rows: impl Iterator<Item = Vec<f64>>) -> String {
    let names = if dimension <= 3 { "x,y,z" } else { "x1,x2,x3,x4,x5,x6" };
    let header = names.split(',').take(dimension).collect::<Vec<_>>().join(",");
    let line = |row: Vec<f64>| row.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(",");
    format!("{header}{extra}\n") + &rows.map(|row| line(row) + "\n").collect::<String>()
}
