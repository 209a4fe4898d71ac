//! The plain k-th distance, with the anchors of its clusters (Section 6.2).
//!
//! Each cluster gives an anchor: a ball around the cluster's centre that meets at least k input balls. The
//! [lifted diagram](crate::build::lifted) names an anchor of the right scale for any point, without a search.

use nearball_avd::{LiftedDiagram, Site};
use nearball_points::internal::Point;
use nearball_points::{Step, memory};
use nearball_quadtree::{MAX_MAGNITUDE, NumberFault, Shape, distance};
use nearball_search::{Ball, BallIndex, Bracket, Cluster};

use super::{Measurement, Target};
use crate::answers::MAX_DISTANCE;
use crate::build::far::{Anchor, FarRule, FarTest};
use crate::build::lifted::lifted_diagram;
use crate::build::near::{UNDERFLOW, is_close};
use crate::build::request::{Request, Stock};
use crate::build::witnesses::{Candidates, distance_range};
use crate::domain::{Patch, ROUNDING, resized};
use crate::error::Error;
use crate::summary::Structure;

/// The ε of the search that gives an anchor its radius. A smaller one is slower, and tightens the anchor.
const ANCHOR_EPS: f64 = 0.05;
/// A ball is a *giant* if its radius exceeds this multiple of `ε · r`, where `r` is about twice the
/// cell's k-th distance. One margin for rounding covers all smaller balls, and takes under a
/// millionth of `ε · r` from the window. A lower number would measure more balls one by one.
const GIANT_RADIUS: f64 = 1e8;

pub(in crate::build) struct Clustered<'a, const D: usize> {
    index: &'a BallIndex<D>,
    k: usize,
    eps: f64,
    /// One anchor for each cluster, in the clusters' order.
    anchors: Vec<Anchor>,
    /// Its site number `i` is `anchors[i]`.
    lifted: LiftedDiagram<D>,
    far_test: FarTest<'a, D>,
}

impl<'a, const D: usize> Clustered<'a, D> {
    /// Checks `clusters`, and makes their anchors. For a diagram, it also gives their candidate witnesses.
    pub(in crate::build) fn new(
        request: &Request<'a, D>,
        stock: &Stock<'a, D>,
        index: &'a BallIndex<D>,
        clusters: &[Cluster<D>],
    ) -> Result<(Self, Option<Candidates<'a, D>>), Error> {
        let (k, eps) = (stock.k() as usize, request.eps);
        check_clusters(clusters, index.len())?;
        let centers = memory::try_collect(clusters.iter().map(|cluster| cluster.center))?;
        let kth_hits = index.kth_nearest_batch(&centers, k, ANCHOR_EPS)?;
        let is_diagram = request.structure == Structure::Diagram;
        let anchor_of = |(cluster, kth): (&Cluster<D>, &nearball_search::Hit)| {
            // The far rule's witness is the candidate that the smallest ball around the centre holds.
            let extent = |ball: Ball<D>| distance(&cluster.center, &ball.center) + ball.radius;
            let extents = Candidates::of_cluster(cluster, k, eps)
                .filter_map(|id| Some((id as u32, extent(index.ball(id)?))));
            let witness =
                is_diagram.then(|| extents.min_by(|(_, a), (_, b)| a.total_cmp(b))).flatten();
            Anchor {
                center: resized(&cluster.center),
                radius: cluster
                    .radius
                    .max(kth.upper)
                    .max(witness.map_or(0.0, |(_, extent)| extent)),
                witness: witness.map(|(id, _)| id),
            }
        };
        let anchors = memory::try_collect(clusters.iter().zip(&kth_hits).map(anchor_of))?;
        let site =
            |anchor: &Anchor| Site::new(resized(&anchor.center), anchor.radius.min(MAX_MAGNITUDE));
        let lifted = lifted_diagram(&memory::try_collect(anchors.iter().map(site))?)?;
        let candidates =
            is_diagram.then(|| Candidates::new(index, clusters, k, eps)).transpose()?;
        Ok((
            Self { index, k, eps, anchors, lifted, far_test: FarTest::new(request, stock)? },
            candidates,
        ))
    }

    fn anchor_at(&self, point: &Point) -> Option<&Anchor> {
        self.lifted.locate(&resized(point)).ok().map(|cell| &self.anchors[cell.site])
    }
}

impl<const D: usize> Target<D> for Clustered<'_, D> {
    fn measure(
        &self,
        point: &Point,
        eps: f64,
        expected: Option<Bracket>,
    ) -> Result<Measurement, Error> {
        let hit = match expected.filter(is_close) {
            Some(start) => self.index.refine(&resized(point), self.k, eps, start)?,
            None => self.index.kth_nearest(&resized(point), self.k, eps)?,
        };
        Ok(Measurement { bracket: hit.bracket(), ball: Some(hit.id) })
    }

    /// Rounding adds an error in proportion to the distance to a ball's centre, so giant balls are measured one by one.
    fn drift(&self, &Patch { bounds, radius, .. }: &Patch<D>, upper: f64) -> f64 {
        if radius == 0.0 {
            return 0.0;
        }
        // A ball further than this from the whole cell cannot change a window that is not empty.
        let relevant_distance = 2.0 * (upper + radius);
        let giant_radius = GIANT_RADIUS * self.eps * relevant_distance;
        let mut drift = radius + ROUNDING * (relevant_distance + giant_radius) + UNDERFLOW;
        self.index.walk(|group| {
            if group.max_radius <= giant_radius
                || bounds.distance_to(&group.centers) - group.max_radius > relevant_distance
            {
                return Step::Skip;
            }
            if group.id.is_some() {
                let ball = Ball::new(group.centers.min, group.max_radius);
                let ([low, high], at_center) =
                    (distance_range(&bounds, &ball), ball.distance(&bounds.center()));
                drift = drift
                    .max((at_center - low).max(high - at_center) + ROUNDING * relevant_distance);
            }
            Step::Open
        });
        drift
    }

    fn far_rule(&self, patch: &Patch<D>) -> Result<Option<FarRule>, Error> {
        self.anchor_at(&patch.center).map_or(Ok(None), |anchor| self.far_test.run(patch, anchor))
    }

    /// The distance to an anchor's far side (Lemma 6.1). It gives the paper's grids, whose cells grow in proportion to their
    /// distance from the anchor.
    fn upper_bound(&self, point: &Point) -> f64 {
        let to_far_side = |anchor: &Anchor| {
            distance::<D>(&resized(point), &resized(&anchor.center)) + anchor.radius
        };
        self.anchor_at(point).map_or(f64::INFINITY, to_far_side)
    }
}

/// Refuses clusters that are unusable for an index of `n` balls.
fn check_clusters<const D: usize>(clusters: &[Cluster<D>], n: usize) -> Result<(), Error> {
    for (cluster, Cluster { center, radius, members, .. }) in clusters.iter().enumerate() {
        let defect = if NumberFault::check_point(center).is_err() {
            "has a centre that is not finite, or past 1e150"
        } else if !(0.0..=MAX_DISTANCE).contains(radius) {
            "has a radius that is negative, not finite, or far past 1e150"
        } else if members.is_empty() {
            "has no members"
        } else if members.iter().any(|&id| id >= n) {
            "has a member that is not in the index"
        } else {
            continue;
        };
        return Err(Error::Cluster { cluster, defect });
    }
    if clusters.is_empty() { Err(Error::NoClusters) } else { Ok(()) }
}
