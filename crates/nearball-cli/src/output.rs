//! Writes a command's results to standard output, or to a file that appears only once it is
//! complete.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use nearball_save::Target;

use crate::args::Usage;

/// Refuses an output that would replace an input or another output, and two inputs that are both
/// standard input.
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
        // A named pipe is compared by its path. Opening and closing it would look to its writer as
        // if the reader had gone.
        _ if !other.is_file() => return absolute(output) == absolute(other),
        _ => same_file::Handle::from_path(other),
    };
    matches!((same_file::Handle::from_path(output), handle), (Ok(a), Ok(b)) if a == b)
}

/// Whether writing to `path` would replace a file. Devices and pipes are written in place instead.
fn is_replaceable(path: &Path) -> bool {
    path != "-" && fs::metadata(path).map_or(true, |metadata| metadata.is_file())
}

/// The destination of a command's results. If a sink is dropped before [`Sink::finish`], the file
/// at its path stays as it was.
pub(crate) struct Sink {
    writer: BufWriter<Target>,
    /// The destination's name in error messages.
    name: String,
    /// A table's header line, until it has been written.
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

    /// Starts a CSV table. The header is written only with the first row or at the end, so that a
    /// command that fails before then prints nothing.
    pub(crate) fn table(self, header: &str) -> Self {
        Self { header: Some(format!("{header}\n")), ..self }
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(header) = self.header.take() {
            self.write(header.as_bytes())?;
        }
        self.writer.write_all(bytes).with_context(|| format!("cannot write {}", self.name))
    }

    /// Lends out the destination, for a file that is no table.
    pub(crate) fn write_with(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        write(&mut self.writer).with_context(|| format!("cannot write {}", self.name))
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

    /// Flushes the output, and puts the completed file in its place.
    pub(crate) fn finish(mut self) -> Result<()> {
        self.write(b"")?;
        let done = self.writer.into_inner().map_err(io::Error::from).and_then(Target::commit);
        done.with_context(|| format!("cannot write {}", self.name))
    }
}

/// Whether `error` says that the program reading our output has exited, as `head` does.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_error = error.chain().find_map(|cause| cause.downcast_ref::<io::Error>());
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// A CSV field. A real number is written with the fewest digits that read back to the same bits.
#[derive(Clone, Copy)]
pub(crate) enum Field {
    Whole(usize),
    /// A number of pairs, which may be too large for a `usize`.
    Count(u64),
    /// A cluster's number, or -1 for none.
    Label(Option<usize>),
    Real(f64),
}
