//! The error for a request that is over its budget, with other values of k and ε that should fit.

use super::prover::Prover;
use super::size::{FORMULA_ERROR, SAMPLING_ERROR, formula_estimate, sampled_estimate};
use super::{Request, Stop};
use crate::error::{Error, Oversize};

/// The values of ε to suggest.
const EPSILONS: [f64; 15] =
    [1e-5, 1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 0.9];
/// The number of values of k that one search for a larger k samples. Each costs a clustering, so a
/// higher number finds a suggestion more often and delays the error.
const MAX_SAMPLED_KS: usize = 3;

/// The error for `request`, whose file is expected to take `expected` bytes.
///
/// This is [`Error::TooLarge`], unless memory runs out during the search for alternatives.
pub(super) fn too_large<const D: usize>(
    request: &Request<'_, D>,
    expected: f64,
    budget: u64,
) -> Error {
    match alternatives(request, expected, budget) {
        Ok(alternatives) => {
            Error::TooLarge(Oversize { expected: expected as u64, budget, alternatives })
        }
        Err(error) => error,
    }
}

/// Suggests a larger k at the same ε, and a larger ε at the same k. If neither is enough alone, it
/// suggests one pair in which both are larger.
fn alternatives<const D: usize>(
    request: &Request<'_, D>,
    expected: f64,
    budget: u64,
) -> Result<Vec<(usize, f64)>, Error> {
    let correction =
        if expected.is_finite() { (expected / formula_estimate(request)).max(1.0) } else { 1.0 };
    let larger_eps = EPSILONS.into_iter().filter(|&eps| eps > request.eps);
    let looser = larger_eps.map(|eps| Request { eps, ..*request });
    let by_k = larger_k(request, correction, budget)?;
    let by_eps = looser.clone().find(|looser| fits_by_formula(looser, correction, budget));
    if by_k.is_some() || by_eps.is_some() {
        return Ok(by_k.into_iter().chain(by_eps.map(|looser| (looser.k, looser.eps))).collect());
    }
    for looser in looser {
        if let Some(by_both) = larger_k(&looser, correction, budget)? {
            return Ok(vec![by_both]);
        }
    }
    Ok(Vec::new())
}

/// The request's ε with a larger k that should fit: 1, 2 or 5 times a power of ten, or else n.
///
/// `correction` is the factor by which the formula underestimates the size for these balls. Another
/// k gives other clusters, for which that factor may not hold, so each k is also checked by
/// sampling.
pub(super) fn larger_k<const D: usize>(
    request: &Request<'_, D>,
    correction: f64,
    budget: u64,
) -> Result<Option<(usize, f64)>, Error> {
    let n = request.index.len();
    let round_ks = (0..9).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_usize.pow(power)));
    let larger_ks = round_ks.filter(|&k| k < n).chain([n]).filter(|&k| k > request.k);
    let promising = larger_ks
        .map(|k| Request { k, ..*request })
        .filter(|larger| fits_by_formula(larger, correction, budget));
    for larger in promising.take(MAX_SAMPLED_KS) {
        match cluster_and_sample(larger) {
            Ok(bytes) if SAMPLING_ERROR * bytes <= budget as f64 => {
                return Ok(Some((larger.k, larger.eps)));
            }
            Err(Stop::Failed(error @ Error::Input(nearball_search::Error::Memory(_)))) => {
                return Err(error);
            }
            // This k is over the budget too, or gives no cells.
            Ok(_) | Err(_) => {}
        }
    }
    Ok(None)
}

fn fits_by_formula<const D: usize>(request: &Request<'_, D>, correction: f64, budget: u64) -> bool {
    FORMULA_ERROR * correction * formula_estimate(request) <= budget as f64
}

/// Runs a build as far as the sampled estimate of its bytes.
fn cluster_and_sample<const D: usize>(request: Request<'_, D>) -> Result<f64, Stop> {
    let prover = Prover::new(request, &request.index.quorum_clusters(request.k)?)?;
    sampled_estimate(&prover)
}
