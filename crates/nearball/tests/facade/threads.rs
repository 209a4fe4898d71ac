use nearball::{Diagram, Neighborhood, SmoothingKernel, Values};
use nearball_testkit::{Layout, Masses, probes};

use crate::index;

fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job)
}

#[test]
fn answers_do_not_depend_on_the_thread_count() {
    for layout in [Layout::Lattice, Layout::Duplicated, Layout::Apollonian] {
        let balls = layout.balls::<2>(20_000, 3);
        let queries = probes(&balls, 3000, 4);
        let answers = || index(&balls).kth_nearest_batch(&queries, 700, 0.1).unwrap();
        assert_eq!(on_threads(1, answers), on_threads(5, answers));
    }
}

#[test]
fn sums_of_real_weights_do_not_depend_on_the_thread_count() {
    let balls = Layout::Clustered.balls::<2>(20_000, 3);
    let answers = || {
        let index = index(&balls);
        let weights =
            index.centers().weights(&Masses::HeavyTailed.weights(balls.len(), 1)).unwrap();
        let (all, k) = (index.centers().eps(0.1).weighted(&weights), 0.03 * weights.total());
        let pairs = all.pair_counts(&[0.001, 0.01, 0.02], None);
        [all.kth_distances(&[k]), all.mean_distance(k, 2.0), all.count(&[0.01]), pairs]
            .map(Result::unwrap)
    };
    assert!(on_threads(1, answers) == on_threads(5, answers));
}

#[test]
fn sums_over_neighbors_do_not_depend_on_the_thread_count() {
    let (balls, numbers) = (Layout::Clustered.balls::<2>(5000, 3), Masses::Wide.weights(5000, 1));
    let answers = || {
        let (index, values, near) =
            (index(&balls), Values::new(&numbers), Neighborhood::Nearest(&[150.0]));
        let smooth = index.centers().kernel(SmoothingKernel::Gaussian).eps(0.05);
        let covariances = index.centers().covariance(near).map(|found| found.covariances);
        [
            index.centers().sum(&values, near),
            smooth.average(&values, near),
            smooth.density(near),
            covariances,
        ]
        .map(Result::unwrap)
    };
    assert!(on_threads(1, answers) == on_threads(5, answers));
}

#[test]
fn a_spanning_tree_has_the_same_edges_at_any_thread_count() {
    for layout in [Layout::Lattice, Layout::Duplicated, Layout::Clustered] {
        let index = index(&layout.balls::<2>(30_000, 3));
        let edges = || [1, 6].map(|min_count| index.centers().spanning_tree(min_count).unwrap());
        assert!(on_threads(1, edges) == on_threads(5, edges));
    }
}

#[test]
fn an_index_is_shared_between_threads() {
    let index = index(&[([0.0], 1.0)]);
    let hit = std::thread::scope(|scope| scope.spawn(|| index.kth_nearest(&[3.0], 1, 0.0)).join());
    assert_eq!(hit.unwrap().unwrap().distance, 2.0);
}

#[test]
fn a_diagram_has_the_same_bytes_at_any_thread_count() {
    for layout in [Layout::Lattice, Layout::Clustered] {
        let bytes = || {
            let mut bytes = Vec::new();
            let diagram = Diagram::build(&index(&layout.balls::<2>(8000, 3)), 100, 0.3).unwrap();
            diagram.write_to(&mut bytes).unwrap();
            bytes
        };
        assert!(on_threads(1, bytes) == on_threads(5, bytes));
    }
}
