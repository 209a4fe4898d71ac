//! Every real file as it was published, which `cargo xtask test --data DIR` turns on.

use std::array::from_fn;
use std::fs;

use nearball_testkit::{Oracle, RawBall, probes, real};

use crate::sandbox::Sandbox;

fn check<const D: usize>(
    name: &str,
    options: &str,
    oracle: &Oracle<'_, D>,
    balls: &[RawBall<D>],
) -> bool {
    let (sandbox, queries) = (Sandbox::new(), probes(balls, 20, 1));
    fs::copy(real::folder().unwrap().join(name), sandbox.path(name)).unwrap();
    sandbox.write_points("q.csv", &queries);
    sandbox
        .run(&format!("query {name} -k 150 --queries q.csv {options}"))
        .assert_hits(oracle, &queries, 150, 0.0);
    let info = sandbox.run(&format!("info {name} --json {options}")).json();
    assert_eq!(info["n"], balls.len(), "{name}");
    info["disjoint"] == true
}

fn check_open<const D: usize>(name: &str, options: &str, balls: &[RawBall<D>]) {
    check(name, options, &Oracle::new(balls), balls);
}

#[test]
#[ignore = "needs --data"]
fn every_real_file_matches_brute_force() {
    let path = |name: &str| real::folder().unwrap().join(name);
    for name in real::PLANAR {
        check_open::<2>(name, "", &real::read(&path(name)));
    }
    for (name, options) in [
        ("demgen_box.csv", ""),
        ("balls_3dlb.xyzr", ""),
        ("pack_six_cube_poly", "--columns _,x,y,z,r"),
    ] {
        check_open::<3>(name, options, &real::read(&path(name)));
    }
    check_open(
        "cities_raw_head.csv",
        "--columns x=lon,y=lat",
        &real::read::<2>(&path("cities.csv"))[..3000],
    );
    check_open::<3>("achbp.pqr", "", &real::read(&path("achbp.pqr")));

    let numbers: Vec<_> = fs::read(path("packing.xyzd"))
        .unwrap()
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
        .collect();
    let spheres: Vec<RawBall<3>> =
        numbers.chunks(4).map(|row| (from_fn(|axis| row[axis]), row[3] / 2.0)).collect();
    let side = 20.082_359_308_611_3;
    check_open("packing.xyzd", "", &spheres);
    assert!(check(
        "packing.xyzd",
        &format!("--periodic {side}"),
        &Oracle::periodic(&spheres, [Some(side); 3]),
        &spheres
    ));
}

#[test]
#[ignore = "needs --data"]
fn published_clouds_dumps_and_catalogues_load_whole() {
    let sandbox = Sandbox::new();
    for (name, options, count, note) in [
        ("bunny.pcd", "", 397, "3-D"),
        ("colored_cloud.pcd", "", 1000, "3-D"),
        ("milk.pcd", "", 13_704, "3-D"),
        ("sphere.ply", "", 2929, "3-D"),
        ("diamond_ascii.ply", "", 6, "3-D"),
        ("conf.dump", "", 500, "--periodic 18.8561"),
        // As published, it promises 384 atoms and holds 382.
        ("conf.triclinic.dump", "--skip-invalid", 382, "skewed"),
        ("HeadCraters.csv", "--metric sphere --columns r=_", 5185, "Lon, Lat"),
        ("cities_raw_head.csv", "--metric sphere", 3000, "lon, lat"),
    ] {
        fs::copy(real::folder().unwrap().join(name), sandbox.path(name)).unwrap();
        let printed = sandbox.run(&format!("info {name} --json {options}"));
        assert!(printed.json()["n"] == count && printed.notes.contains(note), "{}", printed.notes);
    }
}
