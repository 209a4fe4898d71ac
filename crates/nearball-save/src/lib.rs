#![doc = include_str!("../README.md")]

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod no_files;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
use atomic_write_file::AtomicWriteFile;
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
use no_files::AtomicWriteFile;

/// The most symbolic links that are followed from one path. Linux has the same limit.
const MAX_LINKS: usize = 40;

/// A path that is open for writing. If the path names a regular file, that file stays as it was
/// until [`commit`](Self::commit), and dropping the target discards what was written.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("result.csv");
/// let mut target = nearball_save::Target::open(&path)?;
/// target.write_all(b"x,y\n")?;
/// assert!(!path.exists());
/// target.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"x,y\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Target(Kind);

/// Where a target's bytes go.
#[derive(Debug)]
enum Kind {
    /// A temporary file, which takes the place of the path at the commit.
    Replacement(AtomicWriteFile),
    /// A pipe, a device or an open descriptor, which is written to directly.
    InPlace(File),
    Output(io::Stdout),
    Errors(io::Stderr),
}

impl Target {
    /// Opens `path` for writing.
    ///
    /// # Errors
    ///
    /// The system's error if the path is a folder or a read-only file, if its folder is missing or
    /// does not allow a new file, or if it cannot be opened for another reason.
    pub fn open(path: &Path) -> io::Result<Self> {
        let ends_in_separator = path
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
        // A rename would replace even a read-only file. Opening the old file for writing first
        // makes such a file an error, and also shows whether the path is a pipe or a device.
        // Windows may give no metadata for a device. It makes `NUL` absolute as `\\.\NUL`, with no parent.
        let is_windows_device = cfg!(windows) && path.parent().is_none();
        match File::options().write(true).open(&path) {
            Ok(old) if is_windows_device || !old.metadata()?.is_file() => {
                Ok(Self(Kind::InPlace(old)))
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound || ends_in_separator => {
                Err(error)
            }
            _ => Ok(Self(Kind::Replacement(AtomicWriteFile::open(path)?))),
        }
    }

    /// The process's standard output.
    pub fn standard_output() -> Self {
        Self(Kind::Output(io::stdout()))
    }

    /// Opens a path such as `/dev/fd/1`. Standard output and standard error use the process's own
    /// handles, because a newly opened file would not share its write position with the shell.
    fn descriptor(path: &Path) -> io::Result<Self> {
        Ok(match path.file_name().and_then(|name| name.to_str()) {
            Some("1") => Self::standard_output(),
            Some("2") => Self(Kind::Errors(io::stderr())),
            _ => Self(Kind::InPlace(File::options().append(true).open(path)?)),
        })
    }

    /// Flushes what was written. For a regular file, this puts the new file in place of the old
    /// one.
    ///
    /// # Errors
    ///
    /// The system's error if flushing, syncing or renaming fails, as on a full disk or a closed
    /// pipe.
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
