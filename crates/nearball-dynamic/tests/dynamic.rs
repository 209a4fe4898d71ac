//! Flat calls against brute force, and what only they can get wrong.

use nearball_dynamic::{Balls, BuildOptions, Diagram, Error, Index, Metric, QuadtreeIndex, Space};
use nearball_testkit::{Layout, Norm, Oracle, in_every_dimension, probes};

fn check<const D: usize>() {
    let balls = Layout::Grains.balls::<D>(300, 1);
    let (centers, radii): (Vec<_>, Vec<_>) = balls.iter().copied().unzip();
    let flat = Balls::new(D, centers.as_flattened(), Some(&radii)).unwrap();
    let queries = probes(&balls, 14, 2);
    let check_hits = |hits: Vec<nearball::Hit>, oracle: Oracle<'_, D>, eps| {
        assert_eq!(hits.len(), queries.len());
        for (hit, query) in hits.iter().zip(&queries) {
            oracle.rank(query).assert_kth(15, eps, (hit.id, hit.distance, hit.lower, hit.upper));
        }
    };

    for (metric, norm) in
        [(Metric::Manhattan, Norm::Manhattan), (Metric::Chebyshev, Norm::Chebyshev)]
    {
        let mut space = Space::new(metric);
        space.periods = vec![Some(0.7)];
        let index = Index::new(flat, &space).unwrap();
        let hits = index.queries(queries.as_flattened()).unwrap().kth_nearest(15).unwrap();
        check_hits(hits, Oracle::periodic(&balls, [Some(0.7); D]).with_norm(norm), 0.0);
    }
    let hits = QuadtreeIndex::new(flat).unwrap().kth_nearest(queries.as_flattened(), 15, 0.2);
    check_hits(hits.unwrap(), Oracle::new(&balls), 0.2);

    let (index, mut bytes) = (Index::new(flat, &Space::default()).unwrap(), Vec::new());
    assert_eq!(index.to_balls(), (centers.as_flattened().to_vec(), radii));
    index.diagram(15, 0.5, BuildOptions::default()).unwrap().write_to(&mut bytes).unwrap();
    let loaded = Diagram::read_from(&mut &bytes[..]).unwrap();
    check_hits(loaded.kth_nearest(queries.as_flattened()).unwrap(), Oracle::new(&balls), 0.5);
}

#[test]
fn flat_calls_match_brute_force_in_every_dimension() {
    in_every_dimension!(check);
}

#[test]
fn repeated_places_on_a_sphere_overlap() {
    let overlap = |places: &[f64]| {
        let index = Index::new(Balls::new(2, places, None).unwrap(), &Space::new(Metric::Sphere));
        index.unwrap().find_overlap().unwrap()
    };
    assert_eq!(overlap(&[9.0, 5.0, 0.0, 5.0, 360.0, 5.0]), Some((1, 2)));
    assert_eq!(overlap(&[9.0, 5.0]), None);
}

#[test]
fn each_bad_shape_and_missing_combination_is_named() {
    let discs = Balls::new(2, &[0.0; 4], Some(&[0.0, 1.0])).unwrap();
    let index = |metric, change: fn(&mut Space)| {
        let mut space = Space::new(metric);
        change(&mut space);
        Index::new(discs, &space)
    };
    let squares = index(Metric::Chebyshev, |_| {}).unwrap();
    let line = Balls::new(1, &[0.0], None).unwrap();
    let refusals: [(Option<Error>, &str); 12] = [
        (Balls::new(0, &[], None).err(), "the dimension must be from 1 to 6, not 0"),
        (Balls::new(2, &[0.0; 3], None).err(), "3 numbers are no whole number of points"),
        (Balls::new(1, &[0.0; 3], Some(&[])).err(), "3 radii are needed, not 0"),
        (squares.queries(&[0.0]).err(), "1 numbers are no whole number"),
        (squares.quorum_clusters(1).err(), "clustering is not offered in the chebyshev metric"),
        (
            squares.diagram(1, 0.1, BuildOptions::default()).err(),
            "a diagram is not offered in the chebyshev",
        ),
        (index(Metric::Sphere, |_| {}).err(), "ball 1 has a radius"),
        (
            index(Metric::Sphere, |space| space.periods = vec![Some(1.0)]).err(),
            "a periodic sphere is not",
        ),
        (
            index(Metric::Euclidean, |space| space.sphere_radius = Some(1.0)).err(),
            "a sphere radius is not",
        ),
        (
            index(Metric::Euclidean, |space| space.periods = vec![None; 3]).err(),
            "2 periods are needed, not 3",
        ),
        (
            Index::new(line, &Space::new(Metric::Sphere)).err(),
            "2 coordinates, a longitude and a latitude, are",
        ),
        (
            QuadtreeIndex::new(line).unwrap().count(&[0.0, f64::NAN], 1.0, 1.0).err(),
            "query 1: coordinate 0",
        ),
    ];
    for (error, expected) in refusals {
        assert!(error.as_ref().unwrap().to_string().starts_with(expected), "{error:?}");
    }
}
