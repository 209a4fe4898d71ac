//! `cargo xtask`: the one entry point for tests, lints, benchmarks and generated files.

mod canvas;
mod cargo;
mod claims;
mod cross;
mod generate;
mod newcomer;
mod python;
mod speed_plot;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;

use cargo::{Cargo, root};
use python::Python;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every crate's tests, doctests and examples, and the Python package's.
    Test {
        /// Also check the real sets in this folder against brute force.
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
        /// Multiply the number of property test cases.
        #[arg(long, value_name = "FACTOR", default_value_t = 1)]
        sweep: u32,
        /// Skip the Python package.
        #[arg(long)]
        no_python: bool,
    },
    /// Run rustfmt, clippy, cargo check and rustdoc, with warnings denied; and ruff, mypy and stubtest.
    Lint {
        /// Skip the Python package.
        #[arg(long)]
        no_python: bool,
    },
    /// Run only the Python package's tests and linters.
    Python {
        /// Run its tests on the oldest NumPy and Dask that it names instead.
        #[arg(long)]
        oldest: bool,
        /// Run its tests with Dask's query planning for arrays instead.
        #[arg(long, conflicts_with = "oldest")]
        query_planning: bool,
    },
    /// Run the criterion benchmarks.
    Bench {
        /// Print the comparison with kiddo, rstar and a scan instead.
        #[arg(long, group = "peers")]
        compare: bool,
        /// Print the comparison of the Python package with its peers instead.
        #[arg(long, group = "peers")]
        python: bool,
        /// Also compare on the real sets in this folder.
        #[arg(long, value_name = "DIR", requires = "peers")]
        data: Option<PathBuf>,
        /// Sections of a comparison, or a filter for criterion.
        only: Vec<String>,
    },
    /// Measure and draw the paper's claims on size and on work.
    Claims {
        /// Also draw the curves that this example prints, and write the picture to target/.
        #[arg(long, value_name = "EXAMPLE")]
        with: Vec<String>,
    },
    /// Compare the bits of answers on aarch64 and WebAssembly with the host's, and type-check for Windows.
    Cross {
        /// The folder of a further Rust toolchain, for the targets that this one lacks.
        #[arg(long, value_name = "DIR")]
        toolchain: Vec<PathBuf>,
    },
    /// Write the samples and the pictures in docs/ again.
    Generate,
    /// Package, install and depend on the last commit from outside the checkout, as a new user would.
    Newcomer,
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test { data, sweep, no_python } => {
            test(data, sweep)?;
            if no_python { Ok(()) } else { Python::with_package("dev")?.test() }
        }
        Task::Lint { no_python } => {
            lint()?;
            if no_python { Ok(()) } else { Python::with_package("dev")?.lint() }
        }
        Task::Python { oldest: true, .. } => Python::oldest()?.test(),
        Task::Python { query_planning: true, .. } => {
            Python::with_package("dev")?.with_query_planning().test()
        }
        Task::Python { .. } => {
            Python::with_package("dev").and_then(|python| python.test().and(python.lint()))
        }
        Task::Bench { python: true, data, only, .. } => {
            Python::with_package("release")?.bench(only, data)
        }
        Task::Bench { compare: true, data, only, .. } => {
            if only.is_empty() || only.iter().any(|section| section.contains("reading")) {
                Cargo::new("build --release --package nearball-cli").run()?;
            }
            let compare = Cargo::new("run --profile race --package nearball-benches --");
            compare.env("RUSTFLAGS", "-C target-cpu=native").args(only).data(data)?.run()
        }
        Task::Bench { only, .. } => {
            Cargo::new("bench --package nearball-benches --").args(only).run()
        }
        Task::Claims { with } => claims::draw(&with),
        Task::Cross { toolchain } => cross::all(&toolchain),
        Task::Newcomer => newcomer::try_all(),
        Task::Generate => generate::all(),
    }
}

fn test(data: Option<PathBuf>, sweep: u32) -> Result<()> {
    let ignored = data.is_some().then_some("--include-ignored");
    Cargo::new("test --")
        .args(ignored)
        .env("NEARBALL_SWEEP", sweep.to_string())
        .data(data)?
        .run()?;
    for package in root().join("crates").read_dir()? {
        for example in package?.path().join("examples").read_dir().into_iter().flatten() {
            let path = example?.path();
            if path.extension().is_none_or(|end| end != "rs") {
                continue;
            }
            let name = path.file_stem().context("an example has a name")?;
            Cargo::new("run --quiet --example").args([name]).run()?;
        }
    }
    Ok(())
}

fn lint() -> Result<()> {
    Cargo::new("fmt --all --check").run()?;
    Cargo::new("clippy --locked --workspace --all-targets -- --deny warnings").run()?;
    Cargo::new("check --workspace").run()?;
    // The excluded crates would turn the default features back on.
    let without = "--exclude nearball-cli --exclude nearball-dynamic --exclude nearball-python --exclude nearball-benches --exclude nearball-answers --exclude xtask";
    Cargo::new(&format!("check --workspace --no-default-features {without}")).run()?;
    cross::check_dependencies()?;
    Cargo::new("doc --no-deps --lib").env("RUSTDOCFLAGS", "--deny warnings").run()
}
