//! The far rule (Lemma 6.6): seen from far enough, any ball of a clump is its k-th nearest.
//!
//! Let `b(w, X)` hold the witness and meet k balls, and let fewer than k of the balls that are not
//! inside it meet `b(w, 2R)`. At a distance `ρ ≤ R` from `w`, the witness's distance and the k-th
//! both lie in `ρ ± X`. They are then within `1 ± ε` of each other from `ρ = X(2 + ε)/ε` on.
//! A field answers with `ρ` itself, which is as good from `X(1 + ε)/ε` on.

use std::sync::OnceLock;

use nearball_points::{Group, Step};
use nearball_quadtree::{Aabb, Cell, distance};
use nearball_search::BallIndex;

use super::{Job, NEGLIGIBLE, ROUNDING};
use crate::block::Block;
use crate::summary::Product;

/// The distances from an anchor's centre at which its witness is proved.
#[derive(Clone, Copy, Debug)]
struct Zone {
    inner: f64,
    outer: f64,
}

/// A cluster, as the rules use it.
pub(super) struct Anchor<const D: usize> {
    pub(super) center: [f64; D],
    /// At least the k-th distance of the centre, and enough to hold the witness.
    pub(super) radius: f64,
    /// What a far cell keeps: the witness's id in a diagram, and the anchor's number in a field.
    pub(super) label: u32,
    /// Innermost first. Most anchors are never asked.
    zones: OnceLock<Vec<Zone>>,
}

/// How much of a block the far rule proves.
pub(super) enum Reach<const D: usize> {
    All,
    AllBut(Cell<D>),
}

impl<const D: usize> Anchor<D> {
    pub(super) fn new(center: [f64; D], radius: f64, label: u32) -> Self {
        Self { center, radius, label, zones: OnceLock::new() }
    }

    /// A bound on the k-th distance of `point` (Lemma 6.1).
    pub(super) fn upper_bound(&self, point: &[f64; D]) -> f64 {
        distance(point, &self.center) + self.radius
    }

    pub(super) fn reach(
        &self,
        job: &Job<'_, D>,
        block: &Block<D>,
        bounds: &Aabb<D>,
    ) -> Option<Reach<D>> {
        let farthest = bounds.farthest_distance(&self.center) * (1.0 + ROUNDING);
        if farthest < inner_limit(self.radius, job) {
            return None;
        }
        let zones = self.zones.get_or_init(|| self.find_zones(job));
        let inner = zones.iter().find(|zone| farthest <= zone.outer)?.inner;
        if bounds.nearest_distance(&self.center) >= inner {
            return Some(Reach::All);
        }
        let too_near = bounds.intersection(&Aabb::around(&self.center, inner))?;
        block.cube().shrink_to(&too_near).filter(|hole| block.admits(hole)).map(Reach::AllBut)
    }

    /// Grows `X` from the cluster's radius until it has taken in all but k balls, and keeps each
    /// size that leaves a gap around it.
    fn find_zones(&self, job: &Job<'_, D>) -> Vec<Zone> {
        let Job { index, k, .. } = *job;
        let census = Census { index, center: &self.center };
        let mut zones = Vec::new();
        let mut size = self.radius * (1.0 + 4.0 * ROUNDING);
        loop {
            let (inside, filled) = census.inside(size);
            // The k-th ball beyond those inside, which `2R` has to stay short of.
            let beyond = index.kth_nearest(&self.center, inside + k, 0.1).ok();
            let outer = beyond.map_or(f64::INFINITY, |hit| 0.45 * hit.lower);
            let inner = inner_limit(if inside >= k { filled.max(self.radius) } else { size }, job);
            if inner <= outer
                && (inside >= k || census.surely_meeting(size) >= k)
                && (beyond.is_none() || census.maybe_meeting(2.0 * outer) < inside + k)
            {
                zones.push(Zone { inner, outer });
                if beyond.is_none() {
                    return zones;
                }
            }
            // This ends: once every ball is inside, nothing lies beyond.
            size = beyond.map_or(0.0, |hit| hit.upper).max(1.5 * size).max(NEGLIGIBLE);
        }
    }
}

/// The distance from which a clump of this radius is far.
fn inner_limit<const D: usize>(radius: f64, job: &Job<'_, D>) -> f64 {
    let eps = job.eps - 4.0 * ROUNDING;
    let radii = if job.product == Product::Field { 1.0 + eps } else { 2.0 + eps };
    if eps > 0.0 { radius * radii / eps * (1.0 + 4.0 * ROUNDING) } else { f64::INFINITY }
}

/// Range counts around one centre. Each errs only to its safe side, for rounding too: a distance
/// to a large ball's surface is as uncertain as that to its centre.
struct Census<'a, const D: usize> {
    index: &'a BallIndex<D>,
    center: &'a [f64; D],
}

impl<const D: usize> Census<'_, D> {
    /// The number of balls that are surely inside `radius`, and a radius that holds just those.
    fn inside(&self, radius: f64) -> (usize, f64) {
        let mut filled = 0.0_f64;
        let count = self.count(radius, false, |near, far, group| {
            let reach = [near + group.min_radius, (far + group.max_radius) * (1.0 + ROUNDING)];
            filled = filled.max(if reach[1] <= radius { reach[1] } else { 0.0 });
            reach
        });
        (count, filled)
    }

    fn surely_meeting(&self, radius: f64) -> usize {
        self.count(radius, false, |near, far, group| {
            [near - group.max_radius, far * (1.0 + ROUNDING) - group.min_radius]
        })
    }

    fn maybe_meeting(&self, radius: f64) -> usize {
        self.count(radius, true, |near, far, group| {
            [near * (1.0 - ROUNDING) - group.max_radius, far - group.min_radius]
        })
    }

    /// Counts the balls whose measure is at most `radius`, given its range over each group. Groups
    /// that straddle it narrowly are not opened, and are counted if `when_unsure` says so.
    fn count(
        &self,
        radius: f64,
        when_unsure: bool,
        mut measure: impl FnMut(f64, f64, &Group<D>) -> [f64; 2],
    ) -> usize {
        let mut count = 0;
        self.index.as_range().as_points().walk(|group| {
            let near = group.centers.nearest_distance(self.center);
            let [low, high] = measure(near, group.centers.farthest_distance(self.center), group);
            if low <= radius && radius < high && group.id.is_none() && high - low > radius / 16.0 {
                return Step::Open;
            }
            if high <= radius || (low <= radius && when_unsure) {
                count += group.count;
            }
            Step::Skip
        });
        count
    }
}
