//! The far rule (Lemma 6.6): seen from far enough, any ball of a tight group of k balls is about as
//! near as the k-th nearest.
//!
//! Write `b(w, X)` for the ball of radius `X` around an anchor's centre `w`. Let `b(w, X)` hold the
//! witness and meet k balls, and let fewer than k of the balls that are not inside it meet
//! `b(w, 2R)`. For a query at a distance `ρ ≤ R` from `w`, the witness's distance and the k-th
//! distance both lie in `ρ ± X`. So they are within `1 ± ε` of each other from `ρ = X(2 + ε)/ε` on.
//! A field answers with `ρ` itself, which is valid from `ρ = X(1 + ε)/ε` on.
//!
//! The rule thus holds in an annulus around `w`, and one cell with a hole can span any number of
//! scales. This keeps the size of a diagram independent of the spread of the data.

use std::sync::OnceLock;

use nearball_points::memory;
use nearball_points::{Group, Step};
use nearball_quadtree::{Aabb, Cell, distance};
use nearball_search::BallIndex;

use super::{NEGLIGIBLE, ROUNDING, Request};
use crate::block::Block;
use crate::error::Error;
use crate::summary::Structure;

/// The ε of the search for the k-th ball outside `b(w, X)`. A smaller one is slower, and widens the
/// annulus.
const OUTSIDE_SEARCH_EPS: f64 = 0.1;
/// `R` as a share of the distance to that ball. It is under a half by enough that the count within
/// `2R`, which is only as precise as [`COUNT_TOLERANCE`], still leaves the ball out.
const OUTER_RADIUS_SHARE: f64 = 0.45;
/// The least factor between one `X` that is tried and the next. A larger one takes fewer searches,
/// and may step over an annulus.
const MIN_GROWTH: f64 = 1.5;
/// A count does not open a group whose distances span less than this share of the count's radius. A
/// smaller share is slower, and proves more annuli.
const COUNT_TOLERANCE: f64 = 1.0 / 16.0;

/// A range of distances from an anchor's centre in which the far rule holds.
#[derive(Clone, Copy, Debug)]
struct Annulus {
    inner: f64,
    outer: f64,
}

/// A ball around a cluster's centre that meets at least k input balls, and holds one of the
/// cluster's members whole. In a diagram, that member is the witness of the anchor's far cells.
pub(super) struct Anchor<const D: usize> {
    pub(super) center: [f64; D],
    pub(super) radius: f64,
    /// The [answer code](crate::packed::AnswerCode) of the anchor's far cells.
    pub(super) code: u32,
    /// The innermost comes first. They are found on first use, which for most anchors never comes.
    annuli: OnceLock<Result<Vec<Annulus>, nearball_search::Error>>,
}

/// The part of a block on which the far rule holds.
pub(super) enum FarCoverage<const D: usize> {
    All,
    AllBut(Cell<D>),
}

impl<const D: usize> Anchor<D> {
    pub(super) fn new(center: [f64; D], radius: f64, code: u32) -> Self {
        Self { center, radius, code, annuli: OnceLock::new() }
    }

    /// An upper bound on the k-th distance of `point` (Lemma 6.1).
    pub(super) fn kth_upper_bound(&self, point: &[f64; D]) -> f64 {
        distance(point, &self.center) + self.radius
    }

    /// The part of `block` that the far rule proves, if that is enough for a cell. `bounds` is the
    /// box of the block's valid queries.
    pub(super) fn far_coverage(
        &self,
        request: &Request<'_, D>,
        block: &Block<D>,
        bounds: &Aabb<D>,
    ) -> Result<Option<FarCoverage<D>>, Error> {
        let farthest = bounds.farthest_distance(&self.center) * (1.0 + ROUNDING);
        if farthest < inner_radius(self.radius, request) {
            return Ok(None);
        }
        let annuli = self.annuli(request)?;
        let Some(&Annulus { inner, .. }) = annuli.iter().find(|annulus| farthest <= annulus.outer)
        else {
            return Ok(None);
        };
        if bounds.nearest_distance(&self.center) >= inner {
            return Ok(Some(FarCoverage::All));
        }
        let too_near = bounds.intersection(&Aabb::around(&self.center, inner));
        let hole = too_near.and_then(|too_near| block.cube().shrink_to(&too_near));
        Ok(hole.filter(|hole| block.can_have_hole(hole)).map(FarCoverage::AllBut))
    }

    fn annuli(&self, request: &Request<'_, D>) -> Result<&[Annulus], Error> {
        if self.annuli.get().is_none() {
            // Each list is short and is allocated plainly, but the number of lists grows with the input.
            // So this checks that memory is left.
            memory::check_available(size_of::<Annulus>())?;
        }
        let annuli = self.annuli.get_or_init(|| self.find_annuli(request));
        annuli.as_deref().map_err(|error| error.clone().into())
    }

    /// Grows `X` from the anchor's radius until fewer than k balls are left outside `b(w, X)`. Each
    /// `X` with a wide enough gap around it gives an annulus, and the last annulus has no outer
    /// limit.
    fn find_annuli(
        &self,
        request: &Request<'_, D>,
    ) -> Result<Vec<Annulus>, nearball_search::Error> {
        let Request { index, k, .. } = *request;
        let counter = BallCounter { index, center: &self.center };
        let mut annuli = Vec::new();
        let mut radius = self.radius * (1.0 + 4.0 * ROUNDING);
        loop {
            let (inside, tight_radius) = counter.surely_inside(radius);
            // `2R` has to stay short of the k-th ball after those that are inside.
            let kth_outside = (inside + k <= index.len())
                .then(|| index.kth_nearest(&self.center, inside + k, OUTSIDE_SEARCH_EPS))
                .transpose()?;
            let outer = kth_outside.map_or(f64::INFINITY, |hit| OUTER_RADIUS_SHARE * hit.lower);
            let group_radius = if inside >= k { tight_radius.max(self.radius) } else { radius };
            let inner = inner_radius(group_radius, request);
            if inner <= outer
                && (inside >= k || counter.surely_meeting(radius) >= k)
                && (kth_outside.is_none() || counter.maybe_meeting(2.0 * outer) < inside + k)
            {
                annuli.push(Annulus { inner, outer });
                if kth_outside.is_none() {
                    return Ok(annuli);
                }
            }
            // The radius grows geometrically, so in the end every ball is inside, and the loop
            // ends.
            let past_kth_outside = kth_outside.map_or(0.0, |hit| hit.upper);
            radius = past_kth_outside.max(MIN_GROWTH * radius).max(NEGLIGIBLE);
        }
    }
}

/// The least `ρ` at which the rule holds for `X = group_radius`, with margins for rounding.
fn inner_radius<const D: usize>(group_radius: f64, request: &Request<'_, D>) -> f64 {
    let eps = request.eps - 4.0 * ROUNDING;
    let factor = if request.structure == Structure::Field { 1.0 + eps } else { 2.0 + eps };
    if eps > 0.0 { group_radius * factor / eps * (1.0 + 4.0 * ROUNDING) } else { f64::INFINITY }
}

/// Approximate counts of the input balls around one centre, each of which errs to one side only.
///
/// The margins for rounding are relative to the distance to a ball's centre, because the distance
/// to the ball's surface is computed from that and has the same absolute error.
struct BallCounter<'a, const D: usize> {
    index: &'a BallIndex<D>,
    center: &'a [f64; D],
}

impl<const D: usize> BallCounter<'_, D> {
    /// A lower bound on the number of balls that lie wholly within `radius`, and a radius that is
    /// no larger and still holds all of the balls counted.
    fn surely_inside(&self, radius: f64) -> (usize, f64) {
        let mut tight_radius = 0.0_f64;
        let count = self.count(radius, false, |near, far, group| {
            let extent = (far + group.max_radius) * (1.0 + ROUNDING);
            tight_radius = tight_radius.max(if extent <= radius { extent } else { 0.0 });
            [near + group.min_radius, extent]
        });
        (count, tight_radius)
    }

    /// A lower bound on the number of balls that come within `radius`.
    fn surely_meeting(&self, radius: f64) -> usize {
        self.count(radius, false, |near, far, group| {
            [near - group.max_radius, far * (1.0 + ROUNDING) - group.min_radius]
        })
    }

    /// An upper bound on the number of balls that come within `radius`.
    fn maybe_meeting(&self, radius: f64) -> usize {
        self.count(radius, true, |near, far, group| {
            [near * (1.0 - ROUNDING) - group.max_radius, far - group.min_radius]
        })
    }

    /// Counts the balls for which some distance from the centre is at most `radius`.
    ///
    /// `range_over` bounds that distance over a group of balls, given the least and the greatest
    /// distance to the group's centres. A group whose range is narrow and holds `radius` is not
    /// opened. All of its balls are counted if `counts_unsure` is true, and otherwise none.
    fn count(
        &self,
        radius: f64,
        counts_unsure: bool,
        mut range_over: impl FnMut(f64, f64, &Group<D>) -> [f64; 2],
    ) -> usize {
        let mut count = 0;
        self.index.as_range().as_points().walk(|group| {
            let near = group.centers.nearest_distance(self.center);
            let [low, high] = range_over(near, group.centers.farthest_distance(self.center), group);
            let is_unsure = low <= radius && radius < high;
            if is_unsure && group.id.is_none() && high - low > radius * COUNT_TOLERANCE {
                return Step::Open;
            }
            if high <= radius || (low <= radius && counts_unsure) {
                count += group.count;
            }
            Step::Skip
        });
        count
    }
}
