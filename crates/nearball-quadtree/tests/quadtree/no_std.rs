//! Builds and runs a program that has no standard library. It is a project of its own, since in the
//! workspace any other crate would turn the feature `std` back on.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn a_program_without_the_standard_library_links_and_searches() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("no_std");
    let program = here.join("tests/no_std/program.rs");
    let manifest = format!(
        r#"
        package = {{ name = "bare", edition = "2024" }}
        workspace = {{}}
        bin = [{{ name = "bare", path = {program:?} }}]
        dependencies.nearball-quadtree = {{ path = {here:?}, default-features = false }}
        profile.dev = {{ panic = "abort", opt-level = 1, lto = true }}
        "#
    );
    fs::create_dir_all(&project).unwrap();
    fs::write(project.join("Cargo.toml"), manifest).unwrap();
    fs::copy(here.join("../../Cargo.lock"), project.join("Cargo.lock")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(project).args(["run", "--offline", "--target-dir", "target"]);
    let ended = cargo.output().unwrap();
    // The program's exit code is the distance that it has found.
    assert_eq!(ended.status.code(), Some(5), "{}", String::from_utf8_lossy(&ended.stderr));
}
