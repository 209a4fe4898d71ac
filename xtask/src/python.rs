//! The Python package, built into a virtual environment under `target`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::cargo::{root, run};

/// An environment that has the development tools, and the package as it stands.
pub(crate) struct Python {
    executable: PathBuf,
}

fn package() -> PathBuf {
    root().join("crates/nearball-python")
}

impl Python {
    /// Builds the wheel with this cargo profile, and installs it.
    pub(crate) fn with_package(profile: &str) -> Result<Self> {
        let folder = root().join("target/python");
        let inside = if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" };
        let python = Self { executable: folder.join(inside) };
        if !python.executable.exists() {
            let system = if cfg!(windows) { "python" } else { "python3" };
            run(Command::new(system).args(["-m", "venv"]).arg(&folder))
                .context("the Python package needs Python 3.11 or later; --no-python skips it")?;
        }
        python.module("pip install --quiet --requirement requirements-dev.txt")?;

        let wheels = tempfile::tempdir()?;
        let mut build =
            python.command(&format!("-m maturin build --quiet --locked --profile {profile} --out"));
        run(build.arg(wheels.path()))?;
        let wheel = fs::read_dir(&wheels)?.next().context("maturin made no wheel")??.path();
        run(python.command("-m pip install --quiet --force-reinstall --no-deps").arg(wheel))?;
        Ok(python)
    }

    pub(crate) fn test(&self) -> Result<()> {
        // The docstrings are those of the installed package.
        self.module("pytest --quiet tests README.md ../../docs/python.md --doctest-glob=*.md --pyargs nearball")
    }

    pub(crate) fn lint(&self) -> Result<()> {
        self.module("ruff check ../..")?;
        self.module("ruff format --check ../..")?;
        self.module("mypy --cache-dir ../../target/mypy")?;
        self.module("mypy.stubtest --mypy-config-file pyproject.toml nearball._native")
    }

    pub(crate) fn bench(&self) -> Result<()> {
        self.module("pip install --quiet gudhi pykdtree")?;
        run(&mut self.command("../../benches/python/compare.py"))
    }

    fn module(&self, words: &str) -> Result<()> {
        run(&mut self.command(&format!("-m {words}")))
    }

    /// `words` are split at spaces, and run in the package's folder.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(&self.executable);
        command.current_dir(package()).args(words.split(' '));
        command.env("PYTHONDONTWRITEBYTECODE", "1").env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
        command
    }
}
