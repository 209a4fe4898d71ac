//! [`Region`], a box with an optional hole. Where a node of a compressed quadtree has one much
//! smaller child, this is the shape of the space that belongs to the node and not to the child.

use crate::aabb::Aabb;

/// A box, or a box minus a smaller box inside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region<const D: usize> {
    /// The outer box.
    pub outer: Aabb<D>,
    /// The part of `outer` that does not belong to the region.
    pub hole: Option<Aabb<D>>,
}

impl<const D: usize> Region<D> {
    /// Whether `point` is in the outer box and not in the hole.
    pub fn contains(&self, point: &[f64; D]) -> bool {
        self.outer.contains(point) && !self.hole.is_some_and(|hole| hole.contains(point))
    }

    /// The least [`distance`](crate::distance) from `point` to a point of the region; infinite if
    /// the hole leaves nothing.
    pub fn nearest_distance(&self, point: &[f64; D]) -> f64 {
        let Some(hole) = self.hole else {
            return self.outer.nearest_distance(point);
        };
        // The region is the union of the slabs on either side of the hole, along each axis.
        let slabs = (0..D).flat_map(|axis| {
            let (mut below, mut above) = (self.outer, self.outer);
            below.max[axis] = hole.min[axis].next_down();
            above.min[axis] = hole.max[axis].next_up();
            [below, above].into_iter().filter(move |slab| slab.min[axis] <= slab.max[axis])
        });
        slabs.map(|slab| slab.nearest_distance(point)).fold(f64::INFINITY, f64::min)
    }
}
