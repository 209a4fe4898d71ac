//! Results, on standard output or in a file that appears only when it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use tempfile::TempPath;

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
    writer: BufWriter<Box<dyn Write>>,
    name: String,
    header: Option<String>,
    /// The temporary file, and the path that it will take.
    pending: Option<(TempPath, PathBuf)>,
}

impl Sink {
    pub(crate) fn new(path: Option<&Path>) -> Result<Self> {
        let path = path.filter(|&path| path != "-");
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        let open = || -> io::Result<(Box<dyn Write>, _)> {
            let Some(path) = path else { return Ok((Box::new(io::stdout()), None)) };
            if !is_replaceable(path) {
                return Ok((Box::new(File::create(path)?), None));
            }
            // Through a link, it is the target that is replaced.
            let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            let temporary = tempfile::Builder::new()
                .prefix(".nearball")
                .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
            if let Ok(old) = fs::metadata(&path) {
                temporary.as_file().set_permissions(old.permissions())?;
            }
            let (file, temporary) = temporary.into_parts();
            Ok((Box::new(file), Some((temporary, path))))
        };
        let (writer, pending) = open().with_context(|| format!("cannot write {name}"))?;
        Ok(Self { writer: BufWriter::with_capacity(1 << 16, writer), name, header: None, pending })
    }

    /// A sink for a CSV table. The header waits for the first row or the end, so that a request
    /// that is refused prints nothing.
    pub(crate) fn table(path: Option<&Path>, header: &str) -> Result<Self> {
        Ok(Self { header: Some(format!("{header}\n")), ..Self::new(path)? })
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
                Field::Whole(value) => self.write(itoa::Buffer::new().format(value).as_bytes())?,
                Field::Real(value) => self.write(ryu::Buffer::new().format(value).as_bytes())?,
            }
            self.write(if i + 1 < fields.len() { b"," } else { b"\n" })?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.write(b"")?;
        let done = self.writer.flush().and_then(|()| {
            drop(self.writer);
            let Some((temporary, path)) = self.pending else { return Ok(()) };
            File::options().append(true).open(&temporary)?.sync_all()?;
            temporary.persist(path).map_err(|failure| failure.error)
        });
        done.with_context(|| format!("cannot write {}", self.name))
    }
}

/// A CSV field. A real number is written with the fewest digits that read back to the same bits.
#[derive(Clone, Copy)]
pub(crate) enum Field {
    Whole(usize),
    Real(f64),
}
