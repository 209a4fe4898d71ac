//! Runs cargo and other commands in the workspace.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The workspace's root folder.
pub(crate) fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// A cargo command that is being put together.
pub(crate) struct Cargo(Command);

impl Cargo {
    /// A command with these arguments, which are separated by spaces.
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

    pub(crate) fn data(mut self, folder: Option<PathBuf>) -> Result<Self> {
        give_data(&mut self.0, folder)?;
        Ok(self)
    }

    pub(crate) fn into_command(self) -> Command {
        self.0
    }

    pub(crate) fn run(mut self) -> Result<()> {
        run(&mut self.0)
    }
}

/// Tells the test kit or a benchmark which folder has the real data sets.
pub(crate) fn give_data(command: &mut Command, folder: Option<PathBuf>) -> Result<&mut Command> {
    let Some(folder) = folder else { return Ok(command) };
    let whole = folder.canonicalize().with_context(|| format!("--data {}", folder.display()))?;
    Ok(command.env("NEARBALL_DATA", whole))
}

/// Shows a command, runs it, and fails if it does.
pub(crate) fn run(command: &mut Command) -> Result<()> {
    output(command.stdout(Stdio::inherit())).map(drop)
}

/// As [`run`], and gives what the command has printed.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let program = Path::new(command.get_program()).file_stem().unwrap_or_default();
    let words: Vec<_> =
        [program].into_iter().chain(command.get_args()).map(OsStr::to_string_lossy).collect();
    let line = words.join(" ");
    eprintln!("$ {line}");
    let ended = command.stderr(Stdio::inherit()).output().with_context(|| line.clone())?;
    ensure!(ended.status.success(), "`{line}` failed");
    Ok(String::from_utf8(ended.stdout)?)
}
