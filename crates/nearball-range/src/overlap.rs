//! Whether a set is disjoint, as the paper's time and size bounds assume.

use crate::index::RangeIndex;

impl<const D: usize> RangeIndex<D> {
    /// The ids of two balls that overlap, the lower first; none if the set is disjoint.
    ///
    /// Balls overlap when their centres are closer than the sum of their radii, or coincide. So
    /// touching balls are disjoint, and repeated points are not.
    pub fn find_overlap(&self) -> Option<(usize, usize)> {
        self.balls().enumerate().find_map(|(id, ball)| {
            let overlaps = |&other: &usize| {
                self.ball(other).zip(self.as_points().separation(id, other)).is_some_and(
                    |(other, apart)| apart == 0.0 || apart < ball.radius + other.radius,
                )
            };
            // The ball is valid, so the query cannot fail.
            let touching = self.within(&ball.center, ball.radius).ok()?;
            let mut others =
                touching.iter().map(|neighbor| neighbor.id).filter(|&other| other != id);
            others.find(overlaps).map(|other| (id.min(other), id.max(other)))
        })
    }
}
