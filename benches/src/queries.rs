//! k-th queries against the fastest peer.

use crate::peers::Peers;
use crate::race::{Runner, fastest, figure, header, race, row};
use crate::set::Set;

const EPS: f64 = 0.1;

pub(crate) fn table<const D: usize>(set: &Set<D>) {
    let (index, peers) = (&set.index(), Peers::new(set));
    header(
        &format!("{}, n = {}", set.name, set.balls.len()),
        &["k", "fastest peer", "its µs", "exact µs", "ε = 0.1 µs", "exact ×", "ε = 0.1 ×"],
    );
    for k in [1, 10, 100, 1000, 10_000, 100_000].into_iter().filter(|&k| k <= index.len()) {
        let ours = [("exact", 0.0), ("ε = 0.1", EPS)].map(|(name, eps)| {
            Runner::new(name, move |query| index.kth_nearest(query, k, eps).unwrap().distance)
        });
        let finishes = race(&set.queries, ours.into_iter().chain(peers.kth(k)).collect());
        let [exact, approximate, others @ ..] = &finishes[..] else { unreachable!() };
        others.iter().for_each(|peer| exact.assert_within(peer, 1.0, 1.0));
        approximate.assert_within(exact, 1.0 - EPS, 1.0 + EPS);

        let peer = fastest(others);
        let mut cells = vec![k.to_string(), peer.name.to_string()];
        cells.extend([peer, exact, approximate].map(|finish| figure(finish.seconds * 1e6)));
        cells.extend([exact, approximate].map(|finish| figure(peer.seconds / finish.seconds)));
        row(&cells);
    }
}
