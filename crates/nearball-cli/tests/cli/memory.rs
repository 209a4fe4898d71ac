//! Under any limit on memory, a command gives its whole result or a one-line error.

use nearball_testkit::uniform_points;

use crate::forms::npy;
use crate::sandbox::Sandbox;

const N: usize = 150_000;
/// The number of MiB in which the program can start.
const LEAST: usize = 32;

#[test]
fn a_command_that_runs_out_of_memory_says_so_and_leaves_no_file() {
    let sandbox = Sandbox::new();
    let points = uniform_points::<2>(N, 1);
    let numbers = points.as_flattened().iter().flat_map(|x| x.to_le_bytes());
    sandbox.write("t.npy", npy("<f8", "False", &format!("({N}, 2)"), numbers));
    sandbox.write("q.csv", "x,y\n0.5,0.5\n");
    sandbox.run("build t.npy -k 2 --eps 0.5 -o linear.nbd");
    sandbox.run("build t.npy --index -o index.nbd");
    for line in [
        "query index.nbd -k 2",
        "build t.npy --index",
        "query t.npy -k 2",
        "query t.npy -k 2 --eps 0.5 --method quadtree --queries q.csv",
        "query linear.nbd --queries q.csv",
        "distance t.npy -k 1,2,3 --metric sphere",
        "count t.npy --radius 0.001 --no-self",
        "average t.npy --columns x,y --values 1,2 -k 3 --kernel epanechnikov",
        "density t.npy --radius 0.001",
        "neighbors t.npy --radius 9 --queries q.csv",
        "pairs t.npy --radius 0.001",
        "dbscan t.npy --radius 0.002 --min-count 3",
        "hdbscan t.npy --min-cluster-size 3",
        "clusters t.npy -k 5000",
        "build t.npy -k 5000 --eps 0.5",
        "plot t.npy --radius 0.002",
    ] {
        let line = format!("{line} -q -o out");
        let is_done = |mebibytes| {
            let output = sandbox.limited(&line, mebibytes);
            let message = String::from_utf8_lossy(&output.stderr);
            let is_refused = output.status.code() == Some(1)
                && message.lines().count() == 1
                && message.contains("out of memory");
            assert!(output.status.success() || is_refused, "{line}, {mebibytes} MiB: {output:?}");
            assert_eq!(std::fs::remove_file(sandbox.path("out")).is_ok(), !is_refused);
            assert_eq!(sandbox.path("").read_dir().unwrap().count(), 4);
            !is_refused
        };
        let enough = (0..40).map(|step| LEAST + step * (step + 3)).find(|&limit| is_done(limit));
        assert!(enough.is_some_and(|enough| enough > LEAST), "{line}: {enough:?}");
    }
}
