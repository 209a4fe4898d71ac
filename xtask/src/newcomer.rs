//! Uses the last commit from outside the checkout: installs it, and depends on it in two ways.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo::{Cargo, root};

pub(crate) fn try_all() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (scratch, url) = (scratch.path(), format!("file://{}", root().display()));
    // Apart from the checkout's own builds, which `cargo install` would take for its own.
    let target = root().join("target/newcomer");
    let cargo = |words: &str, folder: &Path| {
        Cargo::new(words).in_folder(folder).env("CARGO_TARGET_DIR", &target)
    };

    cargo(
        "package --workspace --exclude nearball-python --exclude nearball-testkit --exclude nearball-benches --exclude xtask",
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

    cargo("install --locked --root . nearball-cli --git", scratch).args([&url]).run()?;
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
