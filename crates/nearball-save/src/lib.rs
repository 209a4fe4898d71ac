#![doc = include_str!("../README.md")]

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

/// As many links as a system follows.
const MAX_LINKS: usize = 40;

/// A path that is open for writing. Dropped before [`commit`](Self::commit), it leaves a file as it was.
#[derive(Debug)]
pub struct Target(Kind);

#[derive(Debug)]
enum Kind {
    Replacement(AtomicWriteFile),
    InPlace(File),
    Output(io::Stdout),
    Errors(io::Stderr),
}

impl Target {
    /// Opens `path`, or fails if it cannot be written.
    pub fn open(path: &Path) -> io::Result<Self> {
        let is_folder = path
            .as_os_str()
            .as_encoded_bytes()
            .last()
            .is_some_and(|&end| std::path::is_separator(end.into()));
        let mut path = std::path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let folder = path.parent().map_or(Ok(PathBuf::new()), Path::canonicalize)?;
            if folder == Path::new("/dev/fd")
                || (folder.starts_with("/proc") && folder.ends_with("fd"))
            {
                return Self::descriptor(&path);
            }
            match fs::read_link(&path) {
                Ok(next) => path = folder.join(next),
                Err(_) => break,
            }
        }
        // Renaming asks nothing of the old file, so this is what respects one that is read-only.
        match File::options().write(true).open(&path) {
            Ok(old) if !old.metadata()?.is_file() => Ok(Self(Kind::InPlace(old))),
            Err(error) if error.kind() != io::ErrorKind::NotFound || is_folder => Err(error),
            _ => Ok(Self(Kind::Replacement(AtomicWriteFile::open(path)?))),
        }
    }

    /// The process's standard output.
    pub fn standard_output() -> Self {
        Self(Kind::Output(io::stdout()))
    }

    /// Opening a descriptor again would not share its place in the file with the shell.
    fn descriptor(path: &Path) -> io::Result<Self> {
        Ok(match path.file_name().and_then(|name| name.to_str()) {
            Some("1") => Self::standard_output(),
            Some("2") => Self(Kind::Errors(io::stderr())),
            _ => Self(Kind::InPlace(File::options().append(true).open(path)?)),
        })
    }

    /// Makes what was written appear.
    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        if let Kind::Replacement(file) = self.0 { file.commit() } else { Ok(()) }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.0 {
            Kind::Replacement(file) => file,
            Kind::InPlace(file) => file,
            Kind::Output(stream) => stream,
            Kind::Errors(stream) => stream,
        }
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
