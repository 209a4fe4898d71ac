//! Times the quadtree against rstar, and the paper's index against the fast one.

use nearball::quadtree::{Aabb, Cell, PointQuadtree};
use nearball::{Ball, BallIndex, Metric, QuadtreeIndex};
use nearball_testkit::Layout;
use rstar::{AABB, RTree};

use crate::MILLION;
use crate::peers::Peers;
use crate::race::{Runner, comparison, fastest, figure, header, median, race, row, seconds};
use crate::set::Set;

const EPS: f64 = 0.1;

pub(crate) fn layer<const D: usize>(set: &Set<D>) {
    let (points, input, n) = (set.centers(), set.input(), set.balls.len() as f64);
    // The first search finishes the tree, so it counts as part of the build.
    let build = || {
        let tree = PointQuadtree::new(points.iter().map(|&point| (point, ()))).unwrap();
        tree.iter_in(&Ball::point([0.0; D])).next();
        tree
    };
    let (tree, rstar) = (build(), RTree::bulk_load(points.clone()));
    let unit = seconds(5, || BallIndex::new(&input));
    let theirs = seconds(3, || RTree::bulk_load(points.clone()));
    header(
        &format!("Building the quadtree: {}, n = {n}", set.name),
        &["tree", "seconds", "in index builds", "× rstar", "bytes a point, its own apart"],
    );
    let whole = || Some(build()).inspect(|tree| _ = tree.tree());
    for (name, time, bytes) in [
        ("buckets", seconds(5, build), tree.memory_usage() - size_of_val(tree.points())),
        ("whole", seconds(5, whole), tree.tree().memory_usage()),
    ] {
        let figures = [time, time / unit, theirs / time, bytes as f64 / n].map(figure);
        row(&[&[name.into()], &figures[..]].concat());
    }

    header(
        &format!("Quadtree queries: {}, n = {n}", set.name),
        &["query", "rstar µs", "our µs", "×"],
    );
    duel(
        "locate a point".into(),
        &points,
        Runner::new("quadtree", |at| tree.points_in(&Cell::of_point(at).unwrap())[0].0[0].abs()),
        Runner::new("rstar", |&at| rstar.locate_at_point(at).unwrap()[0].abs()),
    );
    let index = set.index();
    for about in [10, 1000] {
        // The ball and the box are sized to hold that many points around a typical query.
        let typical = |metric| {
            let sample = index.queries(&set.queries[..101]).metric(metric);
            median(sample.kth_distances(&[about]).unwrap())
        };
        let (radius, side) = (typical(Metric::Euclidean), 2.0 * typical(Metric::Chebyshev));
        let far = move |at: &[f64; D]| at.map(|x| x + side);
        duel(
            format!("about {about} in a box"),
            &set.queries,
            Runner::new("quadtree", |at| {
                fingerprint(tree.iter_in(&Aabb { min: *at, max: far(at) }).map(|(point, _)| point))
            }),
            Runner::new("rstar", |at| {
                fingerprint(rstar.locate_in_envelope(AABB::from_corners(*at, far(at))))
            }),
        );
        duel(
            format!("about {about} in a ball"),
            &set.queries,
            Runner::new("quadtree", |at| {
                fingerprint(tree.iter_in(&Ball::new(*at, radius)).map(|(point, _)| point))
            }),
            Runner::new("rstar", |&at| {
                fingerprint(rstar.locate_within_distance(at, radius * radius))
            }),
        );
        let by_rstar = || {
            Runner::new("rstar", |&at| {
                rstar.nearest_neighbor_iter_with_distance_2(at).nth(about - 1).unwrap().1.sqrt()
            })
        };
        duel(
            format!("the first {about} from `nearest_iter`"),
            &set.queries,
            Runner::new("quadtree", |at| tree.nearest_iter(at).unwrap().nth(about - 1).unwrap().0),
            by_rstar(),
        );
        duel(
            "the same from `BallIndex`".into(),
            &set.queries,
            Runner::new("index", |at| {
                index.nearest_iter(at).unwrap().nth(about - 1).unwrap().distance
            }),
            by_rstar(),
        );
    }
}

/// A number that reads each point, and does not depend on their order.
fn fingerprint<'a, const D: usize>(points: impl Iterator<Item = &'a [f64; D]>) -> f64 {
    points.map(|point| u64::from(point[0].to_bits() as u32)).sum::<u64>() as f64
}

/// Races the quadtree against rstar, and prints a row.
fn duel<const D: usize>(
    name: String,
    queries: &[[f64; D]],
    ours: Runner<'_, D>,
    theirs: Runner<'_, D>,
) {
    let finishes = race(queries, vec![ours, theirs]);
    finishes[0].assert_within(&finishes[1], 1.0, 1.0);
    row(&[vec![name], comparison(&["rstar"], &finishes[1..], &[&finishes[0]])].concat());
}

pub(crate) fn both_indexes() {
    header(
        "The two indexes on a million balls, ε = 0.1",
        &[
            "input",
            "build, in fast builds",
            "bytes a ball",
            "k",
            "fastest peer µs",
            "fast µs",
            "quadtree µs",
            "fast ×",
            "quadtree ×",
        ],
    );
    index_rows(&Set::<2>::generated(Layout::Uniform, MILLION));
    index_rows(&Set::<3>::generated(Layout::Uniform, MILLION));
    index_rows(&Set::<2>::generated(Layout::Apollonian, MILLION));
    index_rows(&Set::<3>::generated(Layout::Cauchy, MILLION));
}

fn index_rows<const D: usize>(set: &Set<D>) {
    let (input, fast, peers) = (set.input(), &set.index(), Peers::new(set));
    let build = || QuadtreeIndex::new(&input).unwrap();
    let paper = &build();
    let builds = seconds(3, build) / seconds(3, || BallIndex::new(&input));
    let bytes = paper.memory_usage() as f64 / input.len() as f64;
    for k in [100, 100_000] {
        let ours = [
            Runner::new("fast", move |query| fast.kth_nearest(query, k, EPS).unwrap().distance),
            Runner::new("quadtree", move |query| {
                paper.kth_nearest(query, k, EPS).unwrap().distance
            }),
        ];
        let finishes = race(&set.queries, ours.into_iter().chain(peers.kth(k)).collect());
        let [fast, paper, others @ ..] = &finishes[..] else { unreachable!() };
        let peer = fastest(others);
        [fast, paper].iter().for_each(|ours| ours.assert_within(peer, 1.0 - EPS, 1.0 + EPS));
        let micros = [peer, fast, paper].map(|finish| figure(finish.seconds * 1e6));
        let ratios = [fast, paper].map(|finish| figure(peer.seconds / finish.seconds));
        let settings = [set.name.clone(), figure(builds), figure(bytes), k.to_string()];
        row(&[&settings[..], &micros, &ratios].concat());
    }
}

pub(crate) fn growth() {
    header(
        "Mean work in 3-D at ε = 0.25 and k = n/10, for queries at the data",
        &["input", "index", "n = 10⁴", "10⁵", "10⁶", "10⁷"],
    );
    for layout in [Layout::Uniform, Layout::Cauchy] {
        let mut rows = ["fast", "quadtree"].map(|name| vec![format!("{layout:?}"), name.into()]);
        for n in [10_000, 100_000, MILLION, 10 * MILLION] {
            let set = Set::<3>::generated(layout, n);
            let (fast, paper) = (set.index(), QuadtreeIndex::new(&set.input()).unwrap());
            let mean = |work: &dyn Fn(&[f64; 3]) -> usize| {
                figure(
                    set.balls[..500].iter().map(|ball| work(&ball.0) as f64).sum::<f64>() / 500.0,
                )
            };
            rows[0].push(mean(&|query| fast.query_work(query, n / 10, 0.25).unwrap()));
            rows[1].push(mean(&|query| paper.query_work(query, n / 10, 0.25).unwrap()));
        }
        rows.iter().for_each(|cells| row(cells));
    }
}
