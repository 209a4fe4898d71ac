//! The files of the fields that are not plain.

use nearball_diagram::{Diagram, DistanceField, Error, FileFault, Kind};
use nearball_points::SphereIndex;
use nearball_quadtree::{Aabb, distance};
use nearball_testkit::{RawBall, probes};

use crate::file::frozen_balls;
use crate::own::Exact;
use crate::stock::{Statistic, periodic};

/// The size of a header.
const HEADER: usize = 184;
/// The files in `tests/v4`, which every release must load. Never change them, nor the functions below that describe them.
const FROZEN: [(&str, &[u8]); 5] = [
    ("centroids", include_bytes!("../v4/centroids.nbd")),
    ("linear", include_bytes!("../v4/linear.nbd")),
    ("sphere", include_bytes!("../v4/sphere.nbd")),
    ("linear_sphere", include_bytes!("../v4/linear_sphere.nbd")),
    ("own", include_bytes!("../v4/own.nbd")),
];

fn statistic(name: &str) -> Statistic {
    let (k, power) = match name {
        "centroids" => (200.5, Some(2.0)),
        "sphere" => (60.0, None),
        _ => (3.5, Some(1.0)),
    };
    Statistic { k, power, weights: Some((0..120).map(|id| f64::from(id % 5)).collect()) }
}

fn balls(name: &str) -> Vec<RawBall<2>> {
    frozen_balls()
        .into_iter()
        .map(|(center, radius)| (center, if name == "linear" { radius } else { 0.0 }))
        .collect()
}

fn places() -> Vec<[f64; 2]> {
    frozen_balls().into_iter().map(|([x, y], _)| [x, y - 50.0]).collect()
}

fn lamp(query: &[f64; 2]) -> f64 {
    distance(query, &[1.0, 2.0]) + 1.0
}

fn build(name: &str) -> DistanceField<2> {
    match name {
        "centroids" => {
            statistic(name).field(&periodic(&balls(name), [Some(300.0), Some(400.0)]), 0.1)
        }
        "linear" => statistic(name).field(&periodic(&balls(name), [None, Some(400.0)]), 0.1),
        "own" => {
            let room = Aabb { min: [-3.0, 0.0], max: [4.0, 3.0] };
            DistanceField::of_function(&Exact { value: lamp, around: None }, Some(room), 0.5)
                .build()
                .unwrap()
        }
        _ => statistic(name)
            .on_sphere(&SphereIndex::new(&places()).unwrap().with_radius(2.0).unwrap(), 0.5),
    }
}

fn check(name: &str, field: &DistanceField<2>) {
    match name {
        "centroids" | "linear" => statistic(name).check_flat(field, &balls(name), 1),
        "own" => {
            assert!((field.distance(&[4.0, 0.0]).unwrap() / lamp(&[4.0, 0.0]) - 1.0).abs() <= 0.5);
            assert!(matches!(field.distance(&[4.1, 0.0]), Err(Error::Outside(_))));
        }
        _ => statistic(name).check_sphere(field, &places(), 2_f64.to_radians(), 1),
    }
}

fn bytes_of(field: &DistanceField<2>) -> Vec<u8> {
    let mut bytes = Vec::new();
    field.write_to(&mut bytes).unwrap();
    bytes
}

#[test]
fn version_4_files_load_answer_and_are_written_back_the_same() {
    for (name, frozen) in FROZEN {
        let built = build(name);
        for bytes in [frozen, &bytes_of(&built)] {
            let field = DistanceField::<2>::read_from(bytes).unwrap();
            let summary = field.summary();
            assert_eq!((summary.format_version, summary.bytes), (4, bytes.len() as u64));
            assert_eq!(
                (summary.function, field.domain()),
                (built.summary().function, built.domain())
            );
            assert_eq!(
                (summary.kind == Kind::Cells, summary.centroids > 0),
                (!name.contains("linear"), name == "centroids")
            );
            assert_eq!(field.bounds(), built.bounds());
            check(name, &field);
            assert!(bytes_of(&field) == bytes);
        }
        assert!(matches!(Diagram::<2>::read_from(frozen), Err(Error::File(FileFault::IsField))));
    }
}

#[test]
fn every_cut_or_flipped_file_is_refused_and_a_forged_one_is_safe() {
    let (queries, mut forged) = (probes(&frozen_balls(), 10, 1), 0);
    let load = |bytes: &[u8]| DistanceField::<2>::read_from(bytes);
    for (name, good) in FROZEN {
        for at in 0..good.len() {
            assert!(load(&good[..at]).is_err());
            // Each bit of the header is tried, and one of each later byte.
            for bit in (0..8).filter(|&bit| at < HEADER || bit == at / 8 % 8) {
                let mut bytes = good.to_vec();
                bytes[at] ^= 1 << bit;
                assert!(
                    matches!(load(&bytes), Err(Error::File(_))),
                    "{name}: byte {at}, bit {bit}"
                );
                let (content, checksum) = bytes.split_at_mut(good.len() - 4);
                checksum.copy_from_slice(&crc32fast::hash(content).to_le_bytes());
                let Ok(field) = load(&bytes) else { continue };
                let corners = field.cells().step_by(7).map(|(region, _)| region.outer.min);
                let mut answers =
                    corners.chain(queries.iter().copied()).flat_map(|at| field.distance(&at));
                assert!(
                    answers.all(|distance| distance.is_finite() && distance >= 0.0),
                    "{name}: byte {at}, bit {bit}"
                );
                forged += 1;
            }
        }
    }
    assert!(forged > 1000, "{forged}");
}
