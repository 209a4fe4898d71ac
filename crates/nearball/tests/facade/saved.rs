//! A saved index answers as its original, and no damage or forgery gives a wrong answer.

use nearball::diagram::FileFault;
use nearball::{Ball, BallIndex, Diagram, DiagramError, IndexFileError, SphereIndex};
use nearball_testkit::{Layout, Oracle, RngExt, in_every_dimension, probes, rng, uniform_points};

use crate::{fields, index};

const HEADER_SIZE: usize = 84;

fn bytes_of<const D: usize>(index: &BallIndex<D>) -> Vec<u8> {
    let mut bytes = Vec::new();
    index.write_to(&mut bytes).unwrap();
    bytes
}

/// `bytes` with both checksums made right again.
fn forged(mut bytes: Vec<u8>) -> Vec<u8> {
    for end in [HEADER_SIZE, bytes.len()] {
        let checksum = crc32fast::hash(&bytes[..end - 4]).to_le_bytes();
        bytes[end - 4..end].copy_from_slice(&checksum);
    }
    bytes
}

fn comes_back<const D: usize>() {
    for (layout, n) in
        Layout::ALL.into_iter().zip([0, 1, 16, 17, 129, 700, 2049].into_iter().cycle())
    {
        let raw = layout.balls::<D>(n, 1);
        let balls: Vec<_> = raw.iter().copied().map(Ball::from).collect();
        let periods = std::array::from_fn(|axis| (axis != 1).then_some(0.75));
        for saved in [index(&raw), BallIndex::periodic(&balls, periods).unwrap()] {
            let bytes = bytes_of(&saved);
            let loaded = BallIndex::<D>::read_from(&bytes[..]).unwrap();
            assert!(loaded.balls().eq(saved.balls()) && bytes_of(&loaded) == bytes);
            assert_eq!(loaded.memory_usage(), saved.memory_usage());
            for query in probes(&raw[..n.min(50)], 7 * n.min(1), 2) {
                for (k, eps) in [(1, 0.0), (n.div_ceil(3), 0.0), (n.div_ceil(3), 0.3)] {
                    let answer = |index: &BallIndex<D>| {
                        (
                            index.kth_nearest(&query, k, eps).map(fields),
                            index.query_work(&query, k, eps),
                        )
                    };
                    assert_eq!(answer(&loaded), answer(&saved), "{layout:?} in {D}-D");
                }
            }
        }
    }
}

#[test]
fn a_loaded_index_takes_the_same_steps_to_the_same_balls() {
    in_every_dimension!(comes_back);
}

#[test]
fn a_sphere_keeps_its_places_and_its_radius() {
    let mut places: Vec<_> =
        uniform_points(5000, 1).iter().map(|[u, v]| [720.0 * u, 180.0 * v - 90.0]).collect();
    places.extend([[0.0, 90.0], [10.0, -90.0], [180.0, 0.0]]);
    let (degrees, folder) = (SphereIndex::new(&places).unwrap(), tempfile::tempdir().unwrap());
    for saved in [degrees.clone(), degrees.with_radius(6371.0).unwrap()] {
        let path = folder.path().join("earth.nbd");
        saved.save(&path).unwrap();
        let loaded = SphereIndex::load(&path).unwrap();
        assert_eq!(
            loaded.queries(&places).eps(0.2).kth_nearest(99),
            saved.queries(&places).eps(0.2).kth_nearest(99)
        );
        assert!(matches!(BallIndex::<3>::load(&path), Err(IndexFileError::Mismatch { .. })));
    }
}

#[test]
fn a_file_of_another_kind_is_refused_by_name() {
    let index = index(&Layout::Grains.balls::<2>(100, 1));
    let (bytes, mut diagram) = (bytes_of(&index), Vec::new());
    Diagram::build(&index, 50, 0.5).unwrap().write_to(&mut diagram).unwrap();
    let read = |bytes: &[u8]| BallIndex::<2>::read_from(bytes).unwrap_err();
    assert!(matches!(read(&diagram), IndexFileError::IsDiagram));
    assert!(matches!(read(b"x,y\n1,2\n"), IndexFileError::NotAnIndex));
    assert!(matches!(
        read(&[&bytes[..8], &[9], &bytes[9..]].concat()),
        IndexFileError::NewerVersion(9)
    ));
    let manhattan = forged([&bytes[..13], &[1], &bytes[14..]].concat());
    assert!(read(&manhattan).to_string().contains("Manhattan"));
    assert!(BallIndex::<3>::read_from(&bytes[..]).unwrap_err().to_string().contains("dimension 2"));
    assert!(matches!(SphereIndex::read_from(&bytes[..]), Err(IndexFileError::Mismatch { .. })));
    assert!(matches!(
        Diagram::<2>::read_from(&bytes[..]),
        Err(DiagramError::File(FileFault::IsIndex))
    ));
}

#[test]
fn every_changed_bit_and_every_other_length_is_refused() {
    let bytes = bytes_of(&index(&Layout::Grains.balls::<2>(20, 1)));
    let error = |bytes: &[u8]| BallIndex::<2>::read_from(bytes).unwrap_err();
    for bit in 0..8 * bytes.len() {
        let mut changed = bytes.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(!matches!(error(&changed), IndexFileError::Memory(_) | IndexFileError::Io(_)));
    }
    for len in 1..bytes.len() {
        assert!(error(&bytes[..len]).to_string().contains("cut short"), "{len}");
    }
    assert!(error(&[&bytes[..], &[0]].concat()).to_string().contains("longer"));
}

#[test]
fn a_forged_file_is_refused_or_answers_rightly_for_the_balls_in_it() {
    let (rng, bytes) = (&mut rng(1), bytes_of(&index(&Layout::Grains.balls::<2>(150, 1))));
    let (item_size, mut loaded_files) = (28, 0);
    for _ in 0..1500 {
        let mut changed = bytes.clone();
        let items = changed[HEADER_SIZE..].as_chunks_mut::<28>().0;
        (0..rng.random_range(0..200))
            .for_each(|_| items.swap(rng.random_range(0..150), rng.random_range(0..150)));
        let end = if rng.random() { HEADER_SIZE + item_size } else { changed.len() };
        changed[rng.random_range(0..end)] = [0, 0x7f, 0xff, rng.random()][rng.random_range(0..4)];
        let Ok(loaded) = BallIndex::<2>::read_from(&forged(changed)[..]) else { continue };
        let balls: Vec<_> = loaded.balls().map(|ball| (ball.center, ball.radius)).collect();
        if !loaded.is_periodic() {
            let (query, k) = (rng.random(), rng.random_range(1..=150));
            let hit = loaded.kth_nearest(&query, k, 0.0).unwrap();
            Oracle::new(&balls).rank(&query).assert_kth(k, 0.0, fields(hit));
            loaded_files += 1;
        }
    }
    assert!((300..1200).contains(&loaded_files), "{loaded_files}");
}
