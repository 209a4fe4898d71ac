//! The centre and the spread of the squared distances between two subtrees of points, worked out
//! from each subtree's mean and covariances without looking at a pair.
//! [`approximate`](super::approximate) counts rest on these.
//!
//! Let `Δ` be the vector between the two means, and `Δ + z` the vector between the points of a
//! pair. The pair's key is `|Δ|² + 2 Δ·z + |z|²`. Over all pairs, the second term has mean 0 and
//! variance `4 Δᵀ C Δ`, where `C` is the sum of the two covariance matrices. The subtrees' boxes
//! bound the third term.

use crate::lanes::{Block, Kernel, Lanes, WIDTH};
use crate::tree::{Subtree, Tree};

/// The margin for rounding, as a share of the greatest key. Rounding moves `|Δ|²` by under 1e-11 of
/// that key, and the variance by under 1e-10 of its square, so this share covers both `|Δ|²` and
/// the standard deviation.
const MARGIN: f64 = 1e-4;
/// In a periodic box, wrapping rounds an offset to the precision of the period. A further margin of
/// `(WRAP_MARGIN · period)²` covers that error.
const WRAP_MARGIN: f64 = 1e-12;
/// The least further margin. It covers what a variance loses to underflow.
const LEAST_MARGIN: f64 = 1e-140;
/// Up to this key, a variance does not overflow.
const GREATEST_KEY: f64 = 1e140;

/// The distribution of the keys between one subtree and each child of a node, a child in each lane.
///
/// Each pair's key lies between `least + y` and `greatest + y`, for a number `y` that depends on
/// the pair. Over all pairs, `y` has mean 0 and a standard deviation of at most `deviation`.
pub(super) struct DistanceMoments {
    pub(super) least: Block,
    pub(super) greatest: Block,
    pub(super) deviation: Block,
    /// The mask of the children for which this description holds. It leaves out those whose keys
    /// could overflow, or whose pairs may wrap around a periodic box in different ways.
    pub(super) known: u8,
}

/// The kernel that gives the [`DistanceMoments`] between `fixed`, a subtree of `trees[0]` other
/// than its root, and each child of `node` in `trees[1]`.
pub(super) struct DistanceMomentsKernel<'a, const D: usize> {
    pub(super) trees: [&'a Tree<D>; 2],
    pub(super) fixed: Subtree,
    pub(super) node: usize,
    /// The upper bounds on the keys, from the boxes.
    pub(super) highs: &'a Block,
}

impl<const D: usize> Kernel for DistanceMomentsKernel<'_, D> {
    type Output = DistanceMoments;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> DistanceMoments {
        let Self { trees: [own, tree], fixed, node, highs } = self;
        let (parent, lane) = (fixed.slot / WIDTH, fixed.slot % WIDTH);
        let ((own_moments, own_covariances), (moments, covariances)) =
            (own.euclidean().moments_and_covariances(), tree.euclidean().moments_and_covariances());
        let (from, [min, max]) = (own.extent_of(fixed).centers, tree.nodes[node].boxes(l));

        let zero = l.splat(0.0);
        // `offsets` is Δ, `center` is |Δ|², and `third_term` is an upper bound on |z|².
        let (mut offsets, mut center, mut third_term) = ([zero; D], zero, zero);
        let (mut extra_margin, mut greatest_key) = (LEAST_MARGIN, GREATEST_KEY);
        for axis in 0..D {
            // Each mean is stored relative to the low corner of its box.
            let own_mean = l.splat(own_moments.mean::<D>(parent, axis)[lane]);
            let shift = l.sub(l.load(moments.mean::<D>(node, axis)), own_mean);
            let mut offset = l.add(l.sub(min[axis], l.splat(from.min[axis])), shift);
            if let Some(period) = tree.periods.map(|all| all.0[axis]).filter(|p| p.is_finite()) {
                let [over, under] =
                    [l.lt(l.splat(period / 2.0), offset), l.lt(offset, l.splat(-period / 2.0))];
                offset = l.sub(offset, l.keep(over, l.splat(period)));
                offset = l.add(offset, l.keep(under, l.splat(period)));
                // While all distances are short of half a period, all pairs wrap in the same way.
                greatest_key = greatest_key.min((0.49 * period).powi(2));
                extra_margin = extra_margin.max((WRAP_MARGIN * period).powi(2));
            }
            let forward = l.sub(l.sub(max[axis], min[axis]), shift);
            let backward = l.add(l.splat(from.max[axis] - from.min[axis]), shift);
            let farthest = l.max(forward, backward);
            offsets[axis] = offset;
            center = l.add(center, l.mul(offset, offset));
            third_term = l.add(third_term, l.mul(farthest, farthest));
        }

        let mut variance = zero;
        for i in 0..D {
            for j in 0..=i {
                let own = l.splat(own_covariances.get::<D>(parent, i, j)[lane]);
                let both = l.add(own, l.load(covariances.get::<D>(node, i, j)));
                let factor = l.mul(l.splat(if i == j { 4.0 } else { 8.0 }), offsets[i]);
                variance = l.add(variance, l.mul(l.mul(factor, offsets[j]), both));
            }
        }

        let highs = l.load(highs);
        let margin = l.add(l.mul(l.splat(MARGIN), highs), l.splat(extra_margin));
        DistanceMoments {
            least: l.store(l.sub(center, margin)),
            greatest: l.store(l.add(l.add(center, third_term), margin)),
            deviation: l.store(l.add(l.sqrt(l.max(zero, variance)), margin)),
            known: l.lt(highs, l.splat(greatest_key)),
        }
    }
}

#[cfg(test)]
mod tests {
    use nearball_testkit::Layout;

    use super::super::geometry::{Cutoff, OpenedNode, PairGeometry};
    use super::*;
    use crate::lanes::lanes_of;
    use crate::measure::{Measure, Periods};
    use crate::tree::{Child, Entries, Link, Topology};

    fn centers(tree: &Tree<3>, link: Link) -> Vec<[f64; 3]> {
        match link.child() {
            Child::Leaf(leaf) => {
                tree.leaf_positions(leaf).flat_map(|at| tree.live_center(at)).collect()
            }
            Child::Node(node) => {
                tree.children(node).flat_map(|(_, link)| centers(tree, link)).collect()
            }
        }
    }

    /// Checks the moments of many pairs of subtrees against Cantelli's bound, at every key. Returns
    /// the least ratio of a claimed deviation to the true one.
    fn check(tree: &Tree<3>) -> f64 {
        let periods = tree.periods.unwrap_or(Periods([f64::INFINITY; 3]));
        let cutoff = Cutoff { measure: Measure::Squared, key: f64::MAX };
        let all = (0..tree.nodes.len()).flat_map(|node| tree.subtrees(node));
        let mut sharpest = f64::INFINITY;
        for (number, fixed) in all.filter(|fixed| fixed.link.count() > 0).enumerate() {
            let opened = OpenedNode { side: number % 2, node: number % tree.nodes.len() };
            let children = [tree; 2].child_gaps(opened, fixed, cutoff);
            let moments = [tree; 2].distance_moments(opened, fixed, &children.highs);
            for lane in lanes_of(children.near & moments.known) {
                let others = centers(tree, Link::from_lane(children.links[lane]));
                let to_others = |a| others.iter().map(move |b| periods.distance(&a, b).powi(2));
                let mut keys: Vec<_> =
                    centers(tree, fixed.link).into_iter().flat_map(to_others).collect();
                keys.sort_unstable_by(f64::total_cmp);
                let (len, deviation) = (keys.len() as f64, moments.deviation[lane]);
                let most = |past: f64| len / (1.0 + (past.max(0.0) / deviation).powi(2));
                for (rank, key) in keys.iter().enumerate() {
                    assert!(rank as f64 + 1.0 <= most(moments.least[lane] - key));
                    assert!(len - rank as f64 <= most(key - moments.greatest[lane]));
                }
                let mean = keys.iter().sum::<f64>() / len;
                let squares = keys.iter().map(|key| (key - mean).powi(2)).sum::<f64>();
                let seen = (squares / len).sqrt();
                assert!((moments.least[lane]..=moments.greatest[lane]).contains(&mean));
                assert!(seen <= deviation + (moments.greatest[lane] - moments.least[lane]) / 2.0);
                sharpest = sharpest.min(deviation / seen);
            }
        }
        sharpest
    }

    #[test]
    fn distance_moments_hold_for_the_keys_of_all_pairs_and_are_sharp() {
        let boxes = [None, Some([1.0, 0.9, f64::INFINITY])];
        for (layout, periods) in
            Layout::ALL.into_iter().flat_map(|layout| boxes.map(|b| (layout, b)))
        {
            for scale in [1.0, 1e-85, 1e80] {
                let periods = periods.map(|sides| Periods(sides.map(|side| side * scale)));
                let mut entries = Entries::with_capacity(700);
                for (id, (center, _)) in layout.balls::<3>(700, 2).into_iter().enumerate() {
                    let center = center.map(|x| x * scale);
                    entries.push(periods.map_or(center, |periods| periods.wrap(&center)), 0.0, id);
                }
                let sharpest = check(&Tree::build(entries, periods));
                if matches!(layout, Layout::Uniform) && scale == 1.0 && periods.is_none() {
                    assert!(sharpest < 1.01, "{sharpest}");
                }
            }
        }
    }
}
