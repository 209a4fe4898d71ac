//! No output is lost: redirects, pipes, links and interrupts, as a shell makes them.
#![cfg(unix)]

use std::process::Command;

use nearball_testkit::Layout;

use crate::sandbox::Sandbox;

/// What `script` prints, beside a small and a large file of data. `$N` is the program.
fn shell(script: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x\n0\n");
    sandbox.write_balls("b.csv", &Layout::Uniform.balls::<2>(40_000, 1));
    let mut command = Command::new("sh");
    command
        .args(["-c", script])
        .env("N", env!("CARGO_BIN_EXE_nearball"))
        .current_dir(sandbox.path(""));
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[test]
fn a_descriptor_is_written_to_and_never_replaced() {
    let count = "\"$N\" count a.csv --radius 1 -q -o";
    for script in [
        format!("(echo kept; {count} /dev/stdout; echo after) >log"),
        format!("echo kept >log; {count} /dev/fd/3 3>>log; echo after >>log"),
        format!("ln -s /dev/stderr link; (echo kept >&2; {count} link; echo after >&2) 2>log"),
    ] {
        assert_eq!(shell(&format!("{script}; cat log")), "kept\ncount\n1\nafter\n", "{script}");
    }
}

#[test]
fn a_diagram_goes_through_a_pipe_whose_reader_comes_once() {
    let build = "\"$N\" build b.csv -k 4000 --eps 0.5 -o";
    assert_eq!(
        shell(&format!(
            "mkfifo f; cat f >got & {build} f; wait; {build} d; cmp got d && echo same"
        )),
        "same\n"
    );
}

#[test]
fn a_closed_pipe_does_not_cost_the_other_output() {
    assert_eq!(
        shell("\"$N\" clusters b.csv -k 4009 --members - -o c.csv | true; grep -c . c.csv"),
        "11\n"
    );
    assert_eq!(
        shell("\"$N\" clusters b.csv -k 19 --members m.csv | true; grep -c . m.csv"),
        "40001\n"
    );
}

#[test]
fn an_unwritable_target_is_refused_before_the_data_are_read() {
    for line in [
        "query absent.csv -k 1 -o no/out",
        "clusters absent.csv -k 99 --members .",
        "plot absent.csv -k 1 -o no/p",
    ] {
        Sandbox::new().refuses(line, 1, &["cannot write"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_run_leaves_nothing_behind() {
    // The pipe opens only once the program has opened its output.
    let script = "mkfifo f; \"$N\" count a.csv --radius 1 --queries f -o out.csv & exec 3>f; kill $!; wait; ls -A";
    assert_eq!(shell(script), "a.csv\nb.csv\nf\n");
}
