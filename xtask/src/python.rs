//! Builds the Python package into a virtual environment under `target`, and tests, lints or times
//! it there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::cargo::{give_data, root, run};

/// A virtual environment.
pub(crate) struct Python {
    executable: PathBuf,
    has_query_planning: bool,
}

fn package() -> PathBuf {
    root().join("crates/nearball-python")
}

impl Python {
    /// The environment in `folder`, which is made if it is not there.
    pub(crate) fn in_folder(folder: &Path) -> Result<Self> {
        let inside = if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" };
        let python = Self { executable: folder.join(inside), has_query_planning: false };
        if !python.executable.exists() {
            let system = if cfg!(windows) { "python" } else { "python3" };
            run(Command::new(system).args(["-m", "venv"]).arg(folder))
                .context("the Python package needs Python 3.11 or later; --no-python skips it")?;
        }
        Ok(python)
    }

    /// The checkout's own environment, with the development tools.
    pub(crate) fn with_tools() -> Result<Self> {
        let python = Self::in_folder(&root().join("target/python"))?;
        python.module("pip install --quiet --requirement requirements-dev.txt")?;
        Ok(python)
    }

    /// Builds the wheel with this cargo profile, and installs it beside the tools.
    pub(crate) fn with_package(profile: &str) -> Result<Self> {
        Self::with_tools()?.install(profile)
    }

    /// A separate environment, with the package and the oldest releases of its dependencies that it
    /// supports.
    pub(crate) fn oldest() -> Result<Self> {
        let python = Self::in_folder(&root().join("target/python-oldest"))?;
        python.module("pip install --quiet -r requirements-dev.txt --constraint oldest.txt")?;
        python.install("dev")
    }

    /// Turns on Dask's query planning for arrays, which Dask means to make the default.
    pub(crate) fn with_query_planning(self) -> Self {
        Self { has_query_planning: true, ..self }
    }

    fn install(self, profile: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let wheel = self.wheel(profile, folder.path())?;
        run(self.command("-m pip install --quiet --force-reinstall --no-deps").arg(wheel))?;
        Ok(self)
    }

    pub(crate) fn wheel(&self, profile: &str, folder: &Path) -> Result<PathBuf> {
        self.maturin(&format!("build --quiet --locked --profile {profile}"), folder)
    }

    pub(crate) fn source_archive(&self, folder: &Path) -> Result<PathBuf> {
        self.maturin("sdist", folder)
    }

    pub(crate) fn test(&self) -> Result<()> {
        // A file's tests share a seeded generator, so they stay together and in order.
        let sharing = "--numprocesses 2 --dist loadfile --no-loadscope-reorder";
        let pytest = format!("pytest --quiet {sharing} --doctest-glob=*.md");
        // Every Python example in the manual is a doctest. The docstrings are those of the installed
        // package.
        self.module(&format!("{pytest} tests README.md ../../docs --pyargs nearball"))
    }

    pub(crate) fn lint(&self) -> Result<()> {
        self.module("ruff check ../..")?;
        self.module("ruff format --check ../..")?;
        self.module("mypy --cache-dir ../../target/mypy")?;
        self.module("mypy.stubtest --mypy-config-file pyproject.toml nearball._native")
    }

    pub(crate) fn bench(&self, sections: Vec<String>, data: Option<PathBuf>) -> Result<()> {
        self.module("pip install --quiet --requirement ../../benches/python/requirements.txt")?;
        let mut compare = self.command("../../benches/python/compare.py");
        run(give_data(compare.args(sections), data)?)
    }

    /// Runs maturin, and gives the file that it writes to `folder`. The folder must have no other
    /// file.
    fn maturin(&self, words: &str, folder: &Path) -> Result<PathBuf> {
        run(self.command(&format!("-m maturin {words} --out")).arg(folder))?;
        Ok(fs::read_dir(folder)?.next().context("maturin wrote no file")??.path())
    }

    fn module(&self, words: &str) -> Result<()> {
        run(&mut self.command(&format!("-m {words}")))
    }

    /// A Python command that runs in the package's folder. Its arguments are separated by spaces.
    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = Command::new(&self.executable);
        command.current_dir(package()).args(words.split(' '));
        command.env("PYTHONDONTWRITEBYTECODE", "1").env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
        command.envs(self.has_query_planning.then_some(("DASK_ARRAY__QUERY_PLANNING", "True")));
        command
    }
}
