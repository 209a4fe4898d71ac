//! The chart of a sphere: the six faces of a cube around it, side by side in a strip of the plane.
//!
//! A place goes to the point where its ray from the centre meets the cube. Face `f` is the square from `(2f, 0)` to
//! `(2f + 2, 2)`. Straight lines in a face are great circles, and no length is stretched by more than a factor of 3. So,
//! unlike longitude and latitude, the chart needs no more cells at a pole than anywhere else.

use nearball_quadtree::{Aabb, distance};

/// The side of a face.
const SIDE: f64 = 2.0;
/// The greatest length in the chart of an arc of one radian.
pub(super) const MAX_STRETCH: f64 = 3.0;
/// The closed box of the chart's points.
pub(super) const BOUNDS: Aabb<2> =
    Aabb { min: [0.0; 2], max: [(6.0 * SIDE).next_down(), SIDE.next_down()] };

/// A face of the cube. Its number is twice the axis that it crosses, plus 1 on the negative side.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Face(usize);

impl Face {
    /// The face that has this first coordinate in the chart.
    pub(super) fn at(x: f64) -> Self {
        Self((x / SIDE) as usize)
    }

    /// The axis that crosses the face, and then the two that become the chart's.
    fn axes(self) -> [usize; 3] {
        [0, 1, 2].map(|step| (self.0 / 2 + step) % 3)
    }

    fn corner(self) -> [f64; 2] {
        [SIDE * self.0 as f64, 0.0]
    }

    /// The point of this face where the line of `vector` meets its plane, or the nearest to that.
    pub(super) fn project(self, vector: &[f64; 3]) -> [f64; 2] {
        let ([normal, across @ ..], corner) = (self.axes(), self.corner());
        let height = vector[normal].abs().max(f64::MIN_POSITIVE);
        [0, 1].map(|i| {
            let unbounded = corner[i] + (1.0 + vector[across[i]] / height);
            unbounded.clamp(corner[i], (corner[i] + SIDE).next_down())
        })
    }
}

/// The chart's point for a unit vector.
pub(super) fn to_chart(vector: &[f64; 3]) -> [f64; 2] {
    let longer = |a: usize, b: usize| if vector[b].abs() > vector[a].abs() { b } else { a };
    let axis = longer(longer(0, 1), 2);
    Face(2 * axis + usize::from(vector[axis] < 0.0)).project(vector)
}

/// The unit vector for a point of the chart.
pub(super) fn to_vector(point: &[f64; 2]) -> [f64; 3] {
    let face = Face::at(point[0]);
    let ([normal, across @ ..], corner) = (face.axes(), face.corner());
    let mut vector = [0.0; 3];
    vector[normal] = if face.0.is_multiple_of(2) { 1.0 } else { -1.0 };
    for i in 0..2 {
        vector[across[i]] = (point[i] - corner[i]) - 1.0;
    }
    let length = distance(&vector, &[0.0; 3]);
    vector.map(|x| x / length)
}
