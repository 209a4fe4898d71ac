//! `cargo xtask newcomer` uses the last commit from outside the checkout, as a new user would.
//!
//! It installs the program, depends on the crates by git and by a packaged archive, and installs
//! the Python package from a wheel, a source archive and git.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::cargo::{Cargo, root, run};
use crate::python::Python;

pub(crate) fn try_all() -> Result<()> {
    let (scratch, url) = (tempfile::tempdir()?, format!("file://{}", root().display()));
    try_python(scratch.path(), &url)?;
    try_rust(scratch.path(), &url)
}

/// Runs the README's Python example in a new environment for each way to install the package.
fn try_python(scratch: &Path, url: &str) -> Result<()> {
    let page = include_str!("../../README.md");
    let lines = page.split("```").find_map(|block| block.strip_prefix("python"));
    fs::write(scratch.join("front_page.py"), lines.context("the README shows no Python")?)?;

    let tools = Python::with_tools()?;
    let sources = [
        ("wheel", tools.wheel("release", &scratch.join("wheel"))?.into_os_string()),
        ("archive", tools.source_archive(&scratch.join("archive"))?.into_os_string()),
        ("git", format!("git+{url}#subdirectory=crates/nearball-python").into()),
    ];
    for (name, source) in sources {
        let python = Python::in_folder(&scratch.join(format!("from-{name}")))?;
        let mut install = python.command("-m pip install --quiet --no-cache-dir");
        run(install.arg(source).current_dir(scratch))?;
        let output = python.command("front_page.py").current_dir(scratch).output()?;
        ensure!(output.stdout.starts_with(b"0.056"), "the package from the {name} gave {output:?}");
    }
    println!("installed the Python package from a wheel, a source archive and git");
    Ok(())
}

fn try_rust(scratch: &Path, url: &str) -> Result<()> {
    // A separate target folder keeps `cargo install` from reusing the checkout's own builds.
    let target = root().join("target/newcomer");
    let cargo = |words: &str, folder: &Path| {
        Cargo::new(words).in_folder(folder).env("CARGO_TARGET_DIR", &target)
    };

    cargo(
        "package --workspace --exclude nearball-python --exclude nearball-testkit --exclude nearball-benches --exclude nearball-guide --exclude xtask",
        root(),
    )
    .run()?;

    let facade = format!("nearball = {{ git = {url:?} }}");
    write_crate(
        &scratch.join("facade"),
        &facade,
        include_str!("../../crates/nearball/examples/outliers.rs"),
    )?;
    cargo("run", &scratch.join("facade")).run()?;

    let name = format!("nearball-quadtree-{}", env!("CARGO_PKG_VERSION"));
    let archive = target.join(format!("package/{name}.crate"));
    ensure!(
        Command::new("tar").arg("-xf").arg(archive).current_dir(scratch).status()?.success(),
        "tar failed"
    );
    let quadtree = format!("nearball-quadtree = {{ path = \"../{name}\" }}");
    write_crate(
        &scratch.join("quadtree"),
        &quadtree,
        include_str!("../../crates/nearball-quadtree/examples/zoning.rs"),
    )?;
    cargo("run", &scratch.join("quadtree")).run()?;

    cargo("install --locked --root . nearball-cli --git", scratch).args([url]).run()?;
    fs::write(scratch.join("balls.csv"), "x,y,r\n0,0,1\n3,4,2\n")?;
    let output = Command::new(scratch.join("bin/nearball"))
        .args(["query", "balls.csv", "-k", "2"])
        .current_dir(scratch)
        .output()?;
    ensure!(
        output.stdout == b"ball,distance,lower,upper\n1,3.0,3.0,3.0\n0,4.0,4.0,4.0\n",
        "the installed program gave {output:?}"
    );
    println!("packaged, installed, and used from two new crates");
    Ok(())
}

fn write_crate(folder: &Path, dependency: &str, main: &str) -> Result<()> {
    fs::create_dir_all(folder.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"newcomer\"\nedition = \"2024\"\n\n[dependencies]\n{dependency}\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    Ok(fs::write(folder.join("src/main.rs"), main)?)
}
