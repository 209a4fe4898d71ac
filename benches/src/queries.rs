//! Times single k-th queries, counts and lists on the index, against the fastest peer.

use nearball::{Ball, BallIndex};
use nearball_testkit::lognormal_balls;

use crate::peers::Peers;
use crate::race::{Runner, comparison, figure, header, race, row};
use crate::set::Set;

const EPS: f64 = 0.1;

pub(crate) fn table<const D: usize>(set: &Set<D>) {
    let (index, peers) = (&set.index(), Peers::new(set));
    header(
        &format!("{}, n = {}", set.name, set.balls.len()),
        &["k", "kiddo µs", "rstar µs", "scan µs", "exact µs", "ε = 0.1 µs", "exact ×", "ε = 0.1 ×"],
    );
    for k in
        [1, 3, 10, 16, 32, 100, 1000, 10_000, 100_000].into_iter().filter(|&k| k <= index.len())
    {
        let ours = [("exact", 0.0), ("ε = 0.1", EPS)].map(|(name, eps)| {
            Runner::new(name, move |query| index.kth_nearest(query, k, eps).unwrap().distance)
        });
        let finishes = race(&set.queries, ours.into_iter().chain(peers.kth(k)).collect());
        let [exact, approximate, others @ ..] = &finishes[..] else { unreachable!() };
        others.iter().for_each(|peer| exact.assert_within(peer, 1.0, 1.0));
        approximate.assert_within(exact, 1.0 - EPS, 1.0 + EPS);

        row(&[
            vec![k.to_string()],
            comparison(&["kiddo", "rstar", "scan"], others, &[exact, approximate]),
        ]
        .concat());
    }
}

/// Times queries on balls of very unequal radii, against queries on their centres alone. Some
/// dozens of the balls contain each query.
pub(crate) fn unequal(set: &Set<3>) {
    let centers = set.centers();
    let balls: Vec<_> =
        lognormal_balls(&centers, 1e-3, 1.5, 1).into_iter().map(Ball::from).collect();
    let indexes = [("balls", BallIndex::new(&balls).unwrap()), ("centres", set.index())];
    header("Lognormal radii in 3-D", &["k", "balls µs", "centres µs", "time over the centres'"]);
    for k in [1, 10, 17, 25, 40, 70, 100, 200, 300, 1000] {
        let runners = indexes.iter().map(|(name, index)| {
            Runner::new(name, move |query| index.kth_nearest(query, k, 0.0).unwrap().distance)
        });
        let [balls, centers] = &race(&set.queries, runners.collect())[..] else { unreachable!() };
        balls.assert_within(centers, 0.0, 1.0);
        let cells = [1e6 * balls.seconds, 1e6 * centers.seconds, balls.seconds / centers.seconds];
        row(&[vec![k.to_string()], cells.map(figure).into()].concat());
    }
}

pub(crate) fn counts<const D: usize>(set: &Set<D>) {
    let (index, peers) = (&set.index(), Peers::new(set));
    header(
        &format!("Range counts: {}, n = {}", set.name, set.balls.len()),
        &["about", "kiddo µs", "rstar µs", "exact µs", "δ = 0.1 µs", "exact ×", "δ = 0.1 ×"],
    );
    for k in [10, 1000, 100_000] {
        let radius = index.kth_nearest(&[0.5; D], k, 0.0).unwrap().distance;
        let count =
            |radius, delta| move |query: &_| index.count(query, radius, delta).unwrap() as f64;
        let ours = [
            ("exact", radius, 0.0),
            ("δ = 0.1", radius, EPS),
            ("outer", radius * (1.0 + EPS), 0.0),
        ];
        let ours = ours.map(|(name, radius, delta)| Runner::new(name, count(radius, delta)));
        let finishes = race(&set.queries, ours.into_iter().chain(peers.count(radius)).collect());
        let [exact, approximate, outer, others @ ..] = &finishes[..] else { unreachable!() };
        others.iter().for_each(|peer| exact.assert_within(peer, 1.0, 1.0));
        exact.assert_within(approximate, 0.0, 1.0);
        approximate.assert_within(outer, 0.0, 1.0);
        row(&[vec![k.to_string()], comparison(&["kiddo", "rstar"], others, &[exact, approximate])]
            .concat());
    }
}

pub(crate) fn lists<const D: usize>(set: &Set<D>) {
    let (index, peers) = (&set.index(), Peers::new(set));
    header(
        &format!("Sorted lists: {}, n = {}", set.name, set.balls.len()),
        &["list", "kiddo µs", "rstar µs", "our µs", "×"],
    );
    for (length, by_rank) in [true, false]
        .into_iter()
        .flat_map(|by_rank| [10, 100, 10_000].map(|length| (length, by_rank)))
    {
        let (k, radius) = (
            by_rank.then_some(length),
            index.kth_nearest(&[0.5; D], length, 0.0).unwrap().distance,
        );
        let ours = Runner::new("nearball", |query| {
            let list =
                k.map_or_else(|| index.within(query, radius), |k| index.nearest(query, k, None));
            list.unwrap().last().map_or(0.0, |ball| ball.distance)
        });
        let finishes =
            race(&set.queries, [ours].into_iter().chain(peers.list(k, radius)).collect());
        finishes[1..].iter().for_each(|peer| finishes[0].assert_within(peer, 1.0, 1.0));
        let name = if by_rank {
            format!("the {length} nearest")
        } else {
            format!("about {length} by radius")
        };
        row(&[vec![name], comparison(&["kiddo", "rstar"], &finishes[1..], &[&finishes[0]])]
            .concat());
    }
}
