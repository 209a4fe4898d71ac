//! What to ask for instead of a diagram that does not fit.

use super::Job;
use super::forecast::{model, trial};
use super::judge::Judge;
use crate::error::{Error, Oversize};

/// The values of ε to suggest.
const EPSILONS: [f64; 15] =
    [1e-5, 1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 0.9];

/// The refusal of `job`, whose cells are expected to take `expected` bytes.
pub(super) fn refusal<const D: usize>(job: &Job<'_, D>, expected: f64, budget: u64) -> Error {
    let scale = if expected.is_finite() { (expected / model(job)).max(1.0) } else { 1.0 };
    let looser =
        || EPSILONS.into_iter().filter(|&eps| eps > job.eps).map(|eps| Job { eps, ..*job });
    let by_eps = looser().find(|job| should_fit(job, scale, budget)).map(|job| (job.k, job.eps));
    let mut alternatives: Vec<_> = larger_k(job, scale, budget).into_iter().chain(by_eps).collect();
    if alternatives.is_empty() {
        alternatives.extend(looser().find_map(|job| larger_k(&job, scale, budget)));
    }
    Error::TooLarge(Oversize { expected: expected as u64, budget, alternatives })
}

/// A round k above the job's that fits, if these balls take `scale` times what the model says.
/// Other clusters lie at other scales, so each k gets a trial, which is quick when k is large.
pub(super) fn larger_k<const D: usize>(
    job: &Job<'_, D>,
    scale: f64,
    budget: u64,
) -> Option<(usize, f64)> {
    let n = job.index.len();
    let round = (0..9).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_usize.pow(power)));
    let larger =
        round.filter(|&k| k < n).chain([n]).filter(|&k| k > job.k).map(|k| Job { k, ..*job });
    let promising = larger.filter(|job| should_fit(job, scale, budget));
    promising.take(3).find(|&job| passes_trial(job, budget as f64)).map(|job| (job.k, job.eps))
}

/// With room to spare, as the model knows nothing of how the balls lie.
fn should_fit<const D: usize>(job: &Job<'_, D>, scale: f64, budget: u64) -> bool {
    3.0 * scale * model(job) <= budget as f64
}

fn passes_trial<const D: usize>(job: Job<'_, D>, budget: f64) -> bool {
    let clusters = job.index.quorum_clusters(job.k).ok();
    let judge = clusters.and_then(|clusters| Judge::new(job, &clusters).ok());
    judge.is_some_and(|judge| trial(&judge).is_ok_and(|bytes| 1.5 * bytes <= budget))
}
