//! What is ambiguous, bad or too large stops with its cause, and loses nothing.

use std::process::Stdio;

use nearball_testkit::Layout;

use crate::forms::{gzip, npy};
use crate::sandbox::Sandbox;

#[test]
fn an_ambiguous_file_is_refused_even_when_rows_may_be_skipped() {
    let sandbox = Sandbox::new();
    for (text, cause) in [
        ("1,2,3\n4,5,6\n", "--columns x,y,r or --columns x,y,z"),
        ("lat,lon\n1,2\n", "degrees with --columns x=lon,y=lat"),
        ("east,north\n1,2\n", "no column is x among east, north"),
        ("x,z\n1,2\n", "no column is y"),
        ("x,y,x\n1,2,3\n", "conflict"),
        ("x,y,r,diameter\n1,2,3,6\n", "conflict"),
        ("x0,x1,x2\n1,2,3\n", "count from x1"),
        ("x1,y1,z1,x2,y2,z2\n1,2,3,4,5,6\n", "--columns x=x1,y=y1"),
        ("x1,x2,x3,x4,x5,x6,x7\n1,2,3,4,5,6,7\n", "the limit is 6"),
        ("x,y,z,r,g,b\n1,2,3,255,0,0\n", "colour"),
        ("x,y,radius_mm\n1,2,3\n", "--columns r=radius_mm"),
        ("x (m),y (m),r (cm)\n1,2,3\n", "in cm"),
        ("x,y\n1,5,2,5\n", "decimal comma"),
        ("x\ty\n1,234\t5,678\n", "thousands"),
        ("x;y\n1,5;1.234\n", "decimal mark"),
        ("x,y\n\"1,234.5\",2\n", "thousands"),
        ("name,x,y\n#1,2,3\n", "comment or a row"),
        ("x,y,name\n1,2,\"open\n3,4,b\n", "never closed"),
        ("", "neither a header nor any rows"),
    ] {
        sandbox.write("t.csv", text);
        sandbox.refuses("info t.csv --skip-invalid", 1, &["t.csv", cause]);
    }
    sandbox.refuses("info t.csv --columns x,x", 2, &["twice"]);
    sandbox.refuses("query - -k 1 --queries -", 2, &["standard input"]);
}

#[test]
fn a_bad_cell_is_located_and_can_be_skipped() {
    let sandbox = Sandbox::new();
    for (row, column, text) in [
        ("NULL,2,3", "column 1 (x)", "\"NULL\""),
        ("#N/A,2,3", "column 1 (x)", "\"#N/A\""),
        ("1,,3", "column 2 (y)", "empty"),
        ("1,NaN,3", "column 2 (y)", "\"NaN\""),
        ("1,2,-3", "column 3 (r)", "negative"),
        ("1,2e150,3", "column 2 (y)", "limit"),
        ("1,2", "column 3 (r)", "\"1,2\""),
    ] {
        sandbox.write("t.csv", format!("x,y,r\n\n{row}\n0,0,1\n5,5,1\n"));
        sandbox.refuses("info t.csv", 1, &["t.csv", "line 3", column, text]);
        assert_eq!(sandbox.run("info t.csv --skip-invalid --json").json()["n"], 2);
    }
    sandbox.write("sums.csv", "name,x,y\na,1,2\nb,3,4\nTotal,4,6\n");
    sandbox.refuses("info sums.csv", 1, &["line 4", "totals"]);
    sandbox.write("first.csv", "NULL,NULL\n1,2\n");
    sandbox.refuses("info first.csv --columns x,y", 1, &["line 1", "NULL"]);
    sandbox.write("short.pqr", "ATOM 1 N ALA 1 1.5 2.0 3.0 0.1\n");
    sandbox.refuses("info short.pqr", 1, &["line 1", "charge and radius"]);
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let sandbox = Sandbox::new();
    let comments = gzip(format!("#{}\n", "a".repeat(1 << 19)).as_bytes()).repeat(200);
    for (name, bytes, cause) in [
        ("line.csv", vec![b'1'; 2 << 20], "1 MiB"),
        ("wide.csv", "1,".repeat(20_000).into_bytes(), "16384"),
        ("bomb.gz", comments, "unpacks past"),
        ("cut.gz", gzip(b"x,y\n1,2\n3,4\n")[..25].to_vec(), "unpack"),
        ("huge.npy", npy("<f8", "True", "(99999999999, 2)", [0; 16]), "promises"),
        ("huger.npy", npy("<f8", "False", "(9999999999999999999, 9999)", []), "promises"),
        ("cut.npy.gz", gzip(&npy("<f8", "False", "(99999999999, 2)", [0; 16])), "cut short"),
        ("complex.npy", npy("<c16", "False", "(1, 1)", [0; 16]), "c16"),
        ("odd.xyzd", vec![0; 33], "32-byte"),
    ] {
        sandbox.write(name, bytes);
        sandbox.refuses(&format!("info {name}"), 1, &[name, cause]);
    }
}

#[test]
fn output_never_replaces_an_input_or_leaves_half_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "x,y\n1,2\n");
    sandbox.write("q.csv", format!("x,y\n{}oops,1\n", "1,2\n".repeat(20_000)));
    sandbox.write("out.csv", "old");
    for output in ["t.csv", "./q.csv"] {
        sandbox.refuses(
            &format!("query t.csv -k 1 --queries q.csv -o {output}"),
            2,
            &["overwrite"],
        );
    }
    sandbox.refuses("query t.csv -k 1 --queries q.csv -o out.csv", 1, &["line 20002"]);
    assert_eq!((&*sandbox.read("t.csv"), &*sandbox.read("out.csv")), ("x,y\n1,2\n", "old"));
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write_balls("t.csv", &Layout::Uniform.balls::<2>(20_000, 1));
    let mut child = sandbox
        .command("query t.csv -k 2 -q")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    #[cfg(target_os = "linux")]
    sandbox.refuses("query t.csv -k 2 -o /dev/full", 1, &["cannot write", "No space"]);
}
