//! Results, on standard output or in a file that appears only when it is whole.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use nearball_save::Target;

use crate::args::Usage;

/// Refuses outputs that would replace an input or each other, and two readers of one stream.
pub(crate) fn check_distinct(inputs: &[&Path], outputs: &[&Path]) -> Result<()> {
    if inputs.iter().filter(|&&path| path == "-").count() > 1 {
        bail!(Usage("the data and the queries cannot both come from standard input".into()));
    }
    for (i, output) in outputs.iter().enumerate().filter(|(_, path)| is_replaceable(path)) {
        for other in inputs.iter().chain(&outputs[..i]) {
            if is_same_file(output, other) {
                let (output, other) = (output.display(), other.display());
                bail!(Usage(format!(
                    "writing {output} would overwrite {other}; choose another name"
                )));
            }
        }
    }
    Ok(())
}

fn is_same_file(output: &Path, other: &Path) -> bool {
    let absolute = |path| std::path::absolute(path).ok();
    let handle = match other.to_str() {
        Some("-") => same_file::Handle::stdin(),
        // Opening a pipe to compare it would cost its writer the reader.
        _ if !other.is_file() => return absolute(output) == absolute(other),
        _ => same_file::Handle::from_path(other),
    };
    matches!((same_file::Handle::from_path(output), handle), (Ok(a), Ok(b)) if a == b)
}

/// Devices and pipes are written in place.
fn is_replaceable(path: &Path) -> bool {
    path != "-" && fs::metadata(path).map_or(true, |metadata| metadata.is_file())
}

/// Where results go. Dropped before [`Sink::finish`], it leaves a file as it was.
pub(crate) struct Sink {
    writer: BufWriter<Target>,
    name: String,
    header: Option<String>,
}

impl Sink {
    /// Opens a file, or standard output for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (name, target) = match path.to_str() {
            Some("-") => ("standard output".into(), Ok(Target::standard_output())),
            _ => (path.display().to_string(), Target::open(path)),
        };
        let target = target.with_context(|| format!("cannot write {name}"))?;
        Ok(Self { writer: BufWriter::with_capacity(1 << 16, target), name, header: None })
    }

    /// Makes it a CSV table. The header waits for the first row or the end, so that a request that
    /// is refused prints nothing.
    pub(crate) fn table(self, header: &str) -> Self {
        Self { header: Some(format!("{header}\n")), ..self }
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(header) = self.header.take() {
            self.write(header.as_bytes())?;
        }
        self.writer.write_all(bytes).with_context(|| format!("cannot write {}", self.name))
    }

    pub(crate) fn row(&mut self, fields: &[Field]) -> Result<()> {
        for (i, field) in fields.iter().enumerate() {
            match *field {
                Field::Whole(value) | Field::Label(Some(value)) => {
                    self.write(itoa::Buffer::new().format(value).as_bytes())?
                }
                Field::Count(value) => self.write(itoa::Buffer::new().format(value).as_bytes())?,
                Field::Label(None) => self.write(b"-1")?,
                Field::Real(value) => self.write(ryu::Buffer::new().format(value).as_bytes())?,
            }
            self.write(if i + 1 < fields.len() { b"," } else { b"\n" })?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.write(b"")?;
        let done = self.writer.into_inner().map_err(io::Error::from).and_then(Target::commit);
        done.with_context(|| format!("cannot write {}", self.name))
    }
}

/// Whether the reader of an output has gone, as it has all that it wants.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_error = error.chain().find_map(|cause| cause.downcast_ref::<io::Error>());
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// A CSV field. A real number is written with the fewest digits that read back to the same bits.
#[derive(Clone, Copy)]
pub(crate) enum Field {
    Whole(usize),
    /// It may pass what a `usize` holds.
    Count(u64),
    /// A cluster's number, or -1 for none.
    Label(Option<usize>),
    Real(f64),
}
