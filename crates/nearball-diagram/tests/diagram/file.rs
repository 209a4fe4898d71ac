use std::fs;
use std::path::Path;

use nearball_diagram::{Diagram, Error, FileFault, Kind, LinearReason, read_dimension};
use nearball_testkit::{Layout, RawBall, RngExt, probes, rng};

use crate::{bytes_of, check, index};

/// The input of the files in `tests/v1` and `tests/v2`, which every release must load. Never change either.
pub(crate) fn frozen_balls() -> Vec<RawBall<2>> {
    let ball = |i: u32| {
        let (x, y) = (f64::from(i * 37 % 101), f64::from(i * 59 % 103));
        if i < 60 {
            ([x, y], f64::from(i % 4) / 8.0)
        } else {
            ([x / 1024.0 - 500.0, y / 1024.0], 0.0)
        }
    };
    (0..120).map(ball).collect()
}

fn frozen(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1").join(name)).unwrap()
}

fn fault<const D: usize>(bytes: &[u8]) -> FileFault {
    match Diagram::<D>::read_from(bytes) {
        Err(Error::File(fault)) => fault,
        other => panic!("{other:?}"),
    }
}

#[test]
fn version_1_files_load_and_answer() {
    for (name, k, kind) in
        [("cells.nbd", 40, Kind::Cells), ("linear.nbd", 3, Kind::Linear(LinearReason::SmallK))]
    {
        let diagram = Diagram::<2>::read_from(&frozen(name)[..]).unwrap();
        assert_eq!(
            (diagram.summary().n, diagram.k(), diagram.eps(), diagram.kind()),
            (120, k, 0.75, kind)
        );
        check(&diagram, &frozen_balls(), 1);
    }
}

#[test]
fn a_saved_diagram_comes_back_the_same() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("d.nbd");
    for (layout, k) in [
        (Layout::Clustered, 70),
        (Layout::Grains, 70),
        (Layout::Uniform, 2),
        (Layout::Duplicated, 60),
    ] {
        let balls = layout.balls::<3>(600, 1);
        let (built, queries) =
            (Diagram::build(&index(&balls), k, 0.9).unwrap(), probes(&balls, 200, 1));
        built.save(&path).unwrap();
        let loaded = Diagram::<3>::load(&path).unwrap();
        assert_eq!(loaded.summary(), built.summary());
        assert_eq!(loaded.summary().bytes, fs::metadata(&path).unwrap().len());
        assert_eq!(
            loaded.kth_nearest_batch(&queries).unwrap(),
            built.kth_nearest_batch(&queries).unwrap()
        );
        assert!(bytes_of(&loaded) == bytes_of(&built));
        assert!(built.save(folder.path().join("absent/d.nbd")).is_err());
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn each_kind_of_wrong_file_gets_its_own_error() {
    let good = frozen("cells.nbd");
    let changed = |at: usize, byte| [&good[..at], &[byte], &good[at + 1..]].concat();
    assert_eq!(read_dimension(&good[..]).unwrap(), 2);
    assert_eq!(fault::<3>(&good), FileFault::Dimension { found: 2, expected: 3 });
    assert_eq!(fault::<2>(b"x,y,r\n"), FileFault::NotADiagram);
    assert_eq!(fault::<2>(&changed(8, 2)), FileFault::NewerVersion(2));
    assert_eq!(fault::<2>(&changed(200, !good[200])), FileFault::Checksum);
    assert!(matches!(fault::<2>(&changed(51, 255)), FileFault::Truncated { .. }));
    assert!(matches!(fault::<2>(&[&good[..], &[0]].concat()), FileFault::Malformed(_)));
    for end in 1..good.len() {
        assert!(matches!(fault::<2>(&good[..end]), FileFault::Truncated { .. }));
    }
}

#[test]
fn mutated_files_are_refused_or_safe_to_query() {
    let (rng, queries) = (&mut rng(1), probes(&frozen_balls(), 50, 1));
    let (mut loaded, mut malformed) = (0, 0);
    for good in [frozen("cells.nbd"), frozen("linear.nbd")] {
        for _ in 0..5000 {
            let mut bytes = good.clone();
            for _ in 0..rng.random_range(1..4) {
                // The header is small, and so gets a share of its own.
                let end = if rng.random_bool(0.2) { 56 } else { good.len() - 4 };
                let at = rng.random_range(0..end);
                bytes[at] = match rng.random_range(0..4) {
                    0 => bytes[at] ^ (1 << rng.random_range(0..8)),
                    1 => [0, 255][usize::from(rng.random::<bool>())],
                    2 => bytes[rng.random_range(0..good.len())],
                    _ => rng.random(),
                };
            }
            assert!(bytes == good || Diagram::<2>::read_from(&bytes[..]).is_err());

            let (content, checksum) = bytes.split_at_mut(good.len() - 4);
            checksum.copy_from_slice(&crc32fast::hash(content).to_le_bytes());
            match Diagram::<2>::read_from(&bytes[..]) {
                Ok(diagram) => {
                    let (summary, corners) =
                        (diagram.summary(), diagram.cells().map(|cell| cell.region.outer.min));
                    let hits = corners
                        .chain(queries.iter().copied())
                        .flat_map(|q| diagram.kth_nearest(&q));
                    assert!(
                        hits.into_iter().all(|hit| hit.lower <= hit.upper && hit.upper.is_finite())
                    );
                    assert!(
                        summary.bytes == good.len() as u64
                            && diagram.memory_usage() < 10 * good.len()
                    );
                    loaded += 1;
                }
                Err(Error::File(FileFault::Malformed(_))) => malformed += 1,
                Err(error) => assert!(matches!(error, Error::File(_))),
            }
        }
    }
    assert!(loaded > 1000 && malformed > 1000, "{loaded} loaded, {malformed} malformed");
}
