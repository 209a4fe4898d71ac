//! The work of searches on heavy tails, counted in nodes and leaves.

use nearball_points::{Monitor, PointIndex, WeightedBatch, Weights};
use nearball_testkit::{Tails, uniform_points};

/// Each is at most twice the one before. They include both sides of each k at which the search changes.
const RANKS: [u32; 15] = [1, 2, 4, 8, 16, 17, 32, 64, 128, 200, 201, 400, 800, 1600, 3200];

/// An index, with weights from 0.5 to 1.5 if asked, and queries that are spread as its points are.
struct Case<const D: usize> {
    index: PointIndex<D>,
    weights: Option<Weights>,
    queries: Vec<[f64; D]>,
}

impl<const D: usize> Case<D> {
    fn plain(tails: Tails, n: usize) -> Self {
        let index = PointIndex::new(&tails.points(n, 1)).unwrap();
        Self { index, weights: None, queries: tails.points(100, 2) }
    }

    fn weighted(self) -> Self {
        let weights: Vec<_> =
            uniform_points(self.index.len(), 3).iter().map(|[u]| 0.5 + u).collect();
        Self { weights: Some(self.index.centers().weights(&weights).unwrap()), ..self }
    }

    /// The mean work that a query takes for `verb`.
    fn work<T>(&self, verb: impl FnOnce(WeightedBatch<'_>) -> T) -> f64 {
        let monitor = Monitor::default();
        let batch = self.index.queries(&self.queries).monitor(&monitor);
        verb(self.weights.as_ref().map_or(batch.into(), |weights| batch.weighted(weights)));
        monitor.work() as f64 / self.queries.len() as f64
    }

    fn kth_work(&self, k: u32) -> f64 {
        self.work(|batch| batch.kth_nearest(k.into()).unwrap())
    }

    /// The work of a count at each query's k-th distance. No exact search can open less.
    fn least_work(&self, k: u32) -> f64 {
        let mut radii = Vec::new();
        self.work(|batch| radii = batch.kth_distances(&[k.into()]).unwrap());
        self.work(|batch| batch.count(&radii).unwrap())
    }

    fn check_every_rank(&self, name: &str) {
        let work = RANKS.map(|k| self.kth_work(k));
        for (pair, k) in work.windows(2).zip(&RANKS[1..]) {
            assert!(pair[1] < 2.0 * pair[0], "{name} in {D}-D jumps at k = {k}: {work:?}");
        }
        for (work, k) in work.into_iter().zip(RANKS) {
            let least = self.least_work(k);
            assert!(work < 2.0 * least, "{name} in {D}-D, k = {k}: {work} where {least} would do");
        }
    }
}

fn has_no_cliff<const D: usize>(tails: Tails) {
    let [small, large] = [10_000, 300_000].map(|n| Case::<D>::plain(tails, n));
    let check = |[small, large]: [&Case<D>; 2], name: String| {
        large.check_every_rank(&name);
        for k in [1, 17, 200] {
            let growth = large.kth_work(k) / small.kth_work(k);
            assert!(
                growth < 3.0,
                "{name} in {D}-D, k = {k}: {growth} times the work for 30 times n"
            );
        }
    };
    check([&small, &large], format!("{tails:?}"));
    check([&small.weighted(), &large.weighted()], format!("weighted {tails:?}"));
}

#[test]
fn no_k_costs_twice_its_neighbor_and_work_hardly_grows_with_n() {
    for tails in Tails::ALL {
        has_no_cliff::<2>(tails);
        has_no_cliff::<3>(tails);
        has_no_cliff::<4>(tails);
        has_no_cliff::<5>(tails);
        has_no_cliff::<6>(tails);
    }
}

#[test]
fn a_list_costs_little_more_than_its_last_neighbor() {
    for tails in Tails::ALL {
        let case = Case::<6>::plain(tails, 100_000);
        for k in [17, 500] {
            let monitor = Monitor::default();
            case.index.queries(&case.queries).monitor(&monitor).nearest(k as usize).unwrap();
            let (work, least) = (monitor.work() as f64 / 100.0, case.least_work(k));
            assert!(work < 2.0 * least, "{tails:?}, k = {k}: {work} where {least} would do");
        }
    }
}

#[test]
fn the_work_of_dbscan_grows_no_faster_than_n() {
    let [small, large] = [15_000, 150_000].map(|n| {
        let (index, monitor) = (Case::<6>::plain(Tails::Student, n).index, Monitor::default());
        index.centers().monitor(&monitor).dbscan(2.0, 5).unwrap();
        monitor.work()
    });
    assert!(large <= 12 * small, "{small} and {large}");
}
