//! Runs cargo in the workspace.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub(crate) fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

pub(crate) struct Cargo(Command);

impl Cargo {
    /// `words` are split at spaces.
    pub(crate) fn new(words: &str) -> Self {
        let mut command = Command::new(env!("CARGO"));
        command.current_dir(root()).args(words.split(' '));
        Self(command)
    }

    pub(crate) fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.0.args(args);
        self
    }

    pub(crate) fn in_folder(mut self, folder: &Path) -> Self {
        self.0.current_dir(folder);
        self
    }

    pub(crate) fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.0.env(name, value);
        self
    }

    /// Tells the test kit where the real sets are.
    pub(crate) fn data(self, folder: Option<PathBuf>) -> Result<Self> {
        let Some(folder) = folder else { return Ok(self) };
        let whole =
            folder.canonicalize().with_context(|| format!("--data {}", folder.display()))?;
        Ok(self.env("NEARBALL_DATA", whole))
    }

    pub(crate) fn run(mut self) -> Result<()> {
        let words: Vec<_> = self.0.get_args().map(OsStr::to_string_lossy).collect();
        let line = format!("cargo {}", words.join(" "));
        eprintln!("$ {line}");
        ensure!(self.0.status().with_context(|| line.clone())?.success(), "`{line}` failed");
        Ok(())
    }
}
