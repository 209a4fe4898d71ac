//! The error for a request that is over its budget, with other values of k and ε that should fit.

use super::Stop;
use super::prover::Prover;
use super::request::{Request, Stock, Subject};
use super::size::{FORMULA_ERROR, SAMPLING_ERROR, formula_estimate, sampled_estimate};
use crate::error::{Error, Oversize};

/// The values of ε to suggest.
const EPSILONS: [f64; 15] =
    [1e-5, 1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 0.9];
/// The number of requests that one search for a suggestion samples. Each may cost a clustering, so a
/// higher number finds a suggestion more often and delays the error.
const MAX_SAMPLED_REQUESTS: usize = 3;
/// A larger k is looked for over this number of powers of ten, which is enough for any number of balls.
const MAX_DECADES: i32 = 12;

/// A k, if the function has one, and an ε.
type Advice = (Option<f64>, f64);

/// The error for `request`, whose file is expected to take `expected` bytes if no cells merge.
///
/// This is [`Error::TooLarge`], unless memory runs out during the search for alternatives.
pub(super) fn too_large<const D: usize>(
    request: &Request<'_, D>,
    expected: f64,
    budget: u64,
) -> Error {
    match alternatives(request, expected, budget as f64) {
        Ok(advice) => Error::TooLarge(Oversize::new(expected as u64, budget, advice)),
        Err(error) => error,
    }
}

/// The same for a linear result of this number of `bytes`. Its size does not depend on ε, so only a larger k can help.
pub(super) fn too_large_linear<const D: usize>(
    request: &Request<'_, D>,
    bytes: u64,
    budget: u64,
) -> Error {
    match first_to_fit(&mut with_larger_k(*request), 1.0, budget as f64) {
        Ok(advice) => Error::TooLarge(Oversize::new(bytes, budget, Vec::from_iter(advice))),
        Err(error) => error,
    }
}

/// Suggests a larger k at the same ε, and a larger ε at the same k. If neither is enough alone, it
/// suggests one pair in which both are larger.
fn alternatives<const D: usize>(
    request: &Request<'_, D>,
    expected: f64,
    budget: f64,
) -> Result<Vec<Advice>, Error> {
    let correction =
        if expected.is_finite() { (expected / formula_estimate(request)?).max(1.0) } else { 1.0 };
    let larger_eps = EPSILONS.into_iter().filter(|&eps| eps > request.eps);
    let looser = larger_eps.map(|eps| Request { eps, ..*request });
    let by_k = first_to_fit(&mut with_larger_k(*request), correction, budget)?;
    let by_eps = first_to_fit(&mut looser.clone(), correction, budget)?;
    if by_k.is_some() || by_eps.is_some() {
        return Ok(by_k.into_iter().chain(by_eps).collect());
    }
    for looser in looser {
        if let Some(by_both) = first_to_fit(&mut with_larger_k(looser), correction, budget)? {
            return Ok(vec![by_both]);
        }
    }
    Ok(Vec::new())
}

/// The request with each larger k that is 1, 2 or 5 times a power of ten, and at last with all of the balls.
fn with_larger_k<const D: usize>(request: Request<'_, D>) -> impl Iterator<Item = Request<'_, D>> {
    request.stock().copied().into_iter().flat_map(move |stock| {
        let (k, total) = (stock.k(), stock.data.total_weight());
        let first_power = libm::log10(k).floor() as i32;
        // Parsing gives the number nearest to a decimal one, which a product would not.
        let round_ks = (first_power..first_power + MAX_DECADES).flat_map(|power| {
            [1, 2, 5].map(|digit| format!("{digit}e{power}").parse().unwrap_or(0.0))
        });
        let larger_ks = round_ks
            .filter(move |&round| round < total)
            .chain([total])
            .filter(move |&other| other > k);
        larger_ks.map(move |given_k| Request {
            subject: Subject::Stock(Stock { given_k, ..stock }),
            ..request
        })
    })
}

/// The first of `requests` that should fit.
///
/// `correction` is the factor by which the formula underestimates the size for these balls. That factor need not hold for
/// another k or ε, so each request that the formula lets through is also checked by sampling.
fn first_to_fit<'a, const D: usize>(
    requests: &mut dyn Iterator<Item = Request<'a, D>>,
    correction: f64,
    budget: f64,
) -> Result<Option<Advice>, Error> {
    let mut sampled = 0;
    while sampled < MAX_SAMPLED_REQUESTS
        && let Some(request) = requests.next()
    {
        if FORMULA_ERROR * correction * formula_estimate(&request)? > budget
            || request.stock().map_or(Ok(false), Stock::has_small_k)?
        {
            continue;
        }
        sampled += 1;
        let prover = Prover::new(request, None, None).map_err(Stop::Failed);
        match prover.and_then(|prover| sampled_estimate(&prover, f64::INFINITY)) {
            Ok(estimate) if SAMPLING_ERROR * estimate.unmerged <= budget => {
                return Ok(Some((request.promise().function.k(), request.eps)));
            }
            Err(Stop::Failed(error @ Error::Input(nearball_search::Error::Memory(_)))) => {
                return Err(error);
            }
            // This request is over the budget too, or gives no cells.
            Ok(_) | Err(_) => {}
        }
    }
    Ok(None)
}
