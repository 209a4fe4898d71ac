//! Times batches of scattered queries against kiddo's batches, and batches of dense queries against
//! a separate search for each query.

use crate::peers::{build_kiddo, kiddo_batch};
use crate::race::{figure, header, in_turns, on_two_threads, row};
use crate::set::Set;

pub(crate) fn scattered<const D: usize>(set: &Set<D>) {
    let (index, kiddo) = (set.index(), build_kiddo(&set.centers()));
    header(
        &format!("Exact batches: {}, n = {}", set.name, set.balls.len()),
        &["k", "queries", "µs", "× single calls", "× kiddo's batch", "two threads against one"],
    );
    for (k, count) in [(1, 500_000), (10, 100_000), (100, 30_000)] {
        let queries = &set.queries[..count];
        let one = |query| index.kth_nearest(query, k, 0.0).unwrap().distance;
        let batch = || index.queries(queries).kth_distances(&[k]).unwrap();
        let singles = || queries.iter().map(one).collect::<Vec<_>>();
        let peer = || kiddo_batch(&kiddo, queries, k);
        assert!(singles() == batch());
        assert!(
            peer().iter().zip(batch()).all(|(theirs, ours)| (theirs - ours).abs() <= 1e-9 * ours)
        );
        let [ours, singles, peer, two] =
            in_turns([&batch, &singles, &peer, &|| on_two_threads(batch)]);
        let figures = [ours / count as f64 * 1e6, singles / ours, peer / ours, ours / two];
        row(&[&[k.to_string(), count.to_string()], &figures.map(figure)[..]].concat());
    }
}

/// The queries are the centres whose coordinates are all below 0.5. By symmetry, they cost the same
/// per query as all centres would.
pub(crate) fn dense<const D: usize>(set: &Set<D>) {
    let (index, mut queries) = (set.index(), set.centers());
    queries.retain(|center| center.iter().all(|&x| x < 0.5));
    header(
        &format!("Dense batches: {}, n = {}", set.name, set.balls.len()),
        &["k", "ε", "`kth_nearest` µs", "`kth_distances` µs", "×"],
    );
    for (k, eps) in [(100, 0.0), (10_000, 0.0), (10_000, 0.1), (100_000, 0.1)] {
        let batch = index.queries(&queries).eps(eps);
        let each = || batch.kth_nearest(k).unwrap();
        let shared = || batch.kth_distances(&[k]).unwrap();
        for (hit, distance) in each().iter().zip(shared()) {
            assert!((1.0 - eps) * hit.lower <= distance && distance <= (1.0 + eps) * hit.upper);
        }
        let [each, shared] = in_turns([&|| drop(each()), &|| drop(shared())]);
        let micros = |seconds: f64| seconds / queries.len() as f64 * 1e6;
        let figures = [micros(each), micros(shared), each / shared].map(figure);
        row(&[&[k.to_string(), eps.to_string()], &figures[..]].concat());
    }
}
