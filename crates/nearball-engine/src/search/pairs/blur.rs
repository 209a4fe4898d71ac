//! How the squared distances between two subtrees of points scatter, from their moments.
//!
//! Let `Δ` join the two means, and let `Δ + z` join the points of a pair. Its key is
//! `|Δ|² + 2 Δ·z + |z|²`. Over all pairs the second term has mean 0, and its variance is
//! `4 Δᵀ C Δ`, where `C` is the sum of the two covariance matrices. The boxes bound the third.

use crate::lanes::{Block, Kernel, Lanes, WIDTH};
use crate::tree::{Subtree, Tree};

/// Rounding moves the centre by under 1e-11 of the greatest key, and the variance by under 1e-10
/// of its square. So this share of it covers both the centre and the deviation.
const MARGIN: f64 = 1e-4;
/// In a periodic box, offsets are rounded to the period's digits. The square of this share of it
/// covers what that adds.
const WRAP_MARGIN: f64 = 1e-12;
/// This much more covers what a variance loses to underflow.
const LEAST_MARGIN: f64 = 1e-140;
/// Up to this key, a variance does not overflow.
const GREATEST_KEY: f64 = 1e140;

/// For each child of a node: the key of each pair is from `least + y` to `greatest + y`, where `y`
/// has mean 0 over the pairs, and a standard deviation of at most `deviation`.
pub(super) struct Blur {
    pub(super) least: Block,
    pub(super) greatest: Block,
    pub(super) deviation: Block,
    /// The mask of the children for which this holds.
    pub(super) known: u8,
}

/// The children of `node` in the second tree, from `fixed` in the first, which is not its root.
pub(super) struct Scatter<'a, const D: usize> {
    pub(super) trees: [&'a Tree<D>; 2],
    pub(super) fixed: Subtree,
    pub(super) node: usize,
    /// The boxes' upper bounds on the keys.
    pub(super) highs: &'a Block,
}

impl<const D: usize> Kernel for Scatter<'_, D> {
    type Output = Blur;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Blur {
        let Self { trees: [own, tree], fixed, node, highs } = self;
        let (parent, lane) = (fixed.slot / WIDTH, fixed.slot % WIDTH);
        let ((own_moments, own_covariances), (moments, covariances)) =
            (own.spreads(), tree.spreads());
        let (from, [min, max]) = (own.extent_of(fixed).centers, tree.nodes[node].boxes(l));

        let zero = l.splat(0.0);
        let (mut offsets, mut center, mut rest) = ([zero; D], zero, zero);
        let (mut floor, mut ceiling) = (LEAST_MARGIN, GREATEST_KEY);
        for axis in 0..D {
            // Means count from the boxes' low corners.
            let own_mean = l.splat(own_moments.mean::<D>(parent, axis)[lane]);
            let shift = l.sub(l.load(moments.mean::<D>(node, axis)), own_mean);
            let mut offset = l.add(l.sub(min[axis], l.splat(from.min[axis])), shift);
            if let Some(period) = tree.periods.map(|all| all.0[axis]).filter(|p| p.is_finite()) {
                let [over, under] =
                    [l.lt(l.splat(period / 2.0), offset), l.lt(offset, l.splat(-period / 2.0))];
                offset = l.sub(offset, l.keep(over, l.splat(period)));
                offset = l.add(offset, l.keep(under, l.splat(period)));
                // Short of half a period, all pairs of two boxes wrap alike.
                ceiling = ceiling.min((0.49 * period).powi(2));
                floor = floor.max((WRAP_MARGIN * period).powi(2));
            }
            let forward = l.sub(l.sub(max[axis], min[axis]), shift);
            let backward = l.add(l.splat(from.max[axis] - from.min[axis]), shift);
            let farthest = l.max(forward, backward);
            offsets[axis] = offset;
            center = l.add(center, l.mul(offset, offset));
            rest = l.add(rest, l.mul(farthest, farthest));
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
        let margin = l.add(l.mul(l.splat(MARGIN), highs), l.splat(floor));
        Blur {
            least: l.store(l.sub(center, margin)),
            greatest: l.store(l.add(l.add(center, rest), margin)),
            deviation: l.store(l.add(l.sqrt(l.max(zero, variance)), margin)),
            known: l.lt(highs, l.splat(ceiling)),
        }
    }
}

#[cfg(test)]
mod tests {
    use nearball_testkit::Layout;

    use super::super::gaps::{Cutoff, Gaps, Opening};
    use super::*;
    use crate::lanes::lanes_of;
    use crate::measure::{Measure, Periods};
    use crate::tree::{Child, Entries, Link, Outline};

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

    /// Holds each blur to Cantelli's bound at every key. Gives the least ratio of the two deviations.
    fn check(tree: &Tree<3>) -> f64 {
        let periods = tree.periods.unwrap_or(Periods([f64::INFINITY; 3]));
        let limit = Cutoff { measure: Measure::Squared, key: f64::MAX };
        let all = (0..tree.nodes.len()).flat_map(|node| tree.subtrees(node));
        let mut sharpest = f64::INFINITY;
        for (number, fixed) in all.filter(|fixed| fixed.link.count() > 0).enumerate() {
            let opening = Opening { side: number % 2, node: number % tree.nodes.len() };
            let children = [tree; 2].children(opening, fixed, limit);
            let blur = [tree; 2].blur(opening, fixed, &children.highs);
            for lane in lanes_of(children.near & blur.known) {
                let others = centers(tree, Link::from_lane(children.links[lane]));
                let to_others = |a| others.iter().map(move |b| periods.distance(&a, b).powi(2));
                let mut keys: Vec<_> =
                    centers(tree, fixed.link).into_iter().flat_map(to_others).collect();
                keys.sort_unstable_by(f64::total_cmp);
                let (len, deviation) = (keys.len() as f64, blur.deviation[lane]);
                let most = |past: f64| len / (1.0 + (past.max(0.0) / deviation).powi(2));
                for (rank, key) in keys.iter().enumerate() {
                    assert!(rank as f64 + 1.0 <= most(blur.least[lane] - key));
                    assert!(len - rank as f64 <= most(key - blur.greatest[lane]));
                }
                let mean = keys.iter().sum::<f64>() / len;
                let squares = keys.iter().map(|key| (key - mean).powi(2)).sum::<f64>();
                let seen = (squares / len).sqrt();
                assert!((blur.least[lane]..=blur.greatest[lane]).contains(&mean));
                assert!(seen <= deviation + (blur.greatest[lane] - blur.least[lane]) / 2.0);
                sharpest = sharpest.min(deviation / seen);
            }
        }
        sharpest
    }

    #[test]
    fn a_blur_holds_for_the_keys_of_all_pairs_and_is_sharp() {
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
