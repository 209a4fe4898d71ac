//! Runs the program in `xtask/answers` on other processors, and compares its bits with the host's.
//!
//! A target is built with the first toolchain that has it: the one that runs this task, or one that
//! `--toolchain` names. A toolchain with the standard library's source builds a missing target from that.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::cargo::{Cargo, output, root, run};

const ARM: &str = "aarch64-unknown-linux-gnu";
const WASM: &str = "wasm32-unknown-unknown";
const WINDOWS: &str = "x86_64-pc-windows-msvc";

pub(crate) fn all(toolchains: &[PathBuf]) -> Result<()> {
    check_dependencies()?;
    let host = output(&mut Cargo::new("run --quiet --package nearball-answers").into_command())?;
    ensure!(!host.is_empty(), "the host gave no answers");
    let compared = |found: Result<String>| compare(&host, &found?);
    let outcomes = [
        ("aarch64", compared(on_arm(toolchains))),
        ("WebAssembly", compared(on_wasm(toolchains, ""))),
        ("WebAssembly with vectors", compared(on_wasm(toolchains, "-C target-feature=+simd128"))),
        ("Windows, types only", check_windows(toolchains)),
    ];
    for (name, outcome) in &outcomes {
        match outcome {
            Ok(()) => println!("{name}: passed"),
            Err(error) => println!("{name}: {error:#}"),
        }
    }
    ensure!(outcomes.iter().all(|(_, outcome)| outcome.is_ok()), "not every target has passed");
    Ok(())
}

/// Fails if the library for bare WebAssembly depends on `getrandom`, which does not compile there.
/// This needs no other target to be installed.
pub(crate) fn check_dependencies() -> Result<()> {
    let tree = Cargo::new("tree --package nearball --all-features --edges normal --prefix none");
    let crates = output(&mut tree.args(["--target", WASM]).into_command())?;
    ensure!(!crates.contains("getrandom"), "nearball depends on getrandom for {WASM}");
    Ok(())
}

fn on_arm(toolchains: &[PathBuf]) -> Result<String> {
    let (linker, emulator) = ("aarch64-linux-gnu-gcc", "qemu-aarch64-static");
    require(linker, "Debian's gcc-aarch64-linux-gnu")?;
    require(emulator, "Debian's qemu-user-static")?;
    let mut build = cargo_for(ARM, "build --package nearball-answers", toolchains)?;
    run(build.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", linker))?;
    output(Command::new(emulator).args(["-L", "/usr/aarch64-linux-gnu"]).arg(built(ARM, "answers")))
}

fn on_wasm(toolchains: &[PathBuf], flags: &str) -> Result<String> {
    require("node", "Node.js")?;
    run(cargo_for(WASM, "build --package nearball-answers", toolchains)?.env("RUSTFLAGS", flags))?;
    let script = root().join("xtask/answers/run.mjs");
    output(Command::new("node").arg(script).arg(built(WASM, "answers.wasm")))
}

fn check_windows(toolchains: &[PathBuf]) -> Result<()> {
    run(&mut cargo_for(WINDOWS, "check --package nearball-cli", toolchains)?)
}

fn compare(host: &str, found: &str) -> Result<()> {
    let agreeing = host.lines().zip(found.lines()).take_while(|(a, b)| a == b).count();
    ensure!(
        host.lines().eq(found.lines()),
        "group {agreeing} of the answers differs from the host's"
    );
    Ok(())
}

fn require(program: &str, package: &str) -> Result<()> {
    let found = Command::new(program).arg("--version").output();
    found.map(drop).with_context(|| format!("it needs {program}; install {package}"))
}

/// A cargo command for `target`, from a toolchain that has the target or can build it.
fn cargo_for(target: &str, words: &str, toolchains: &[PathBuf]) -> Result<Command> {
    let own = output(Command::new("rustc").args(["--print", "sysroot"]))?;
    let roots =
        || [Path::new(own.trim())].into_iter().chain(toolchains.iter().map(PathBuf::as_path));
    let having = |part: &str| roots().find(|root| root.join("lib/rustlib").join(part).exists());
    let (toolchain, builds_std) = match (having(target), having("src/rust/library/Cargo.lock")) {
        (Some(toolchain), _) => (toolchain, false),
        (None, Some(toolchain)) => (toolchain, true),
        (None, None) => {
            bail!("run `rustup target add {target}`, or name a --toolchain that has it")
        }
    };
    let mut cargo = Command::new(toolchain.join("bin/cargo"));
    cargo
        .current_dir(root())
        .args(words.split(' '))
        .args(["--locked", "--quiet", "--target", target]);
    cargo
        .env("RUSTC", toolchain.join("bin/rustc"))
        .env("CARGO_TARGET_DIR", root().join("target/cross"));
    // Cargo has put its own toolchain on this path, where another compiler of the same version would find it.
    cargo.env_remove("LD_LIBRARY_PATH");
    if builds_std {
        cargo.arg("-Zbuild-std").env("RUSTC_BOOTSTRAP", "1");
    }
    Ok(cargo)
}

fn built(target: &str, file: &str) -> PathBuf {
    root().join("target/cross").join(target).join("debug").join(file)
}
