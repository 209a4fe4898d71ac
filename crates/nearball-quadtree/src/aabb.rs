//! Closed axis-aligned boxes, and bounds on distances to them that hold in `f64` arithmetic.
//!
//! Subtraction, squaring, addition and the square root all round monotonically. A bound that does
//! the same operations as [`distance`], in the same order, therefore needs no safety margin.

use core::array::from_fn;

/// A bound on the relative rounding error of a [`distance`], which is a few times `f64::EPSILON`.
/// This is about 45 times.
const RELATIVE_ERROR: f64 = 1e-14;
/// A bound on the absolute error of a [`distance`] whose squares underflow. It is about twice the
/// square root of the smallest positive `f64`.
const UNDERFLOW_ERROR: f64 = 5e-162;

/// The Euclidean distance, summed in axis order with no fused multiply-add.
#[inline]
pub fn distance<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    sqrt(squared_distance(a, b))
}

/// The number whose root is the [`distance`].
#[inline]
pub(crate) fn squared_distance<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    sum_of_squares::<D>(from_fn(|axis| a[axis] - b[axis]))
}

#[inline]
fn norm<const D: usize>(offsets: [f64; D]) -> f64 {
    sqrt(sum_of_squares(offsets))
}

#[inline]
fn sum_of_squares<const D: usize>(offsets: [f64; D]) -> f64 {
    offsets.into_iter().map(|x| x * x).reduce(|sum, square| sum + square).unwrap_or(0.0)
}

/// Both roots are correctly rounded, so they agree in every bit.
#[inline]
pub(crate) fn sqrt(x: f64) -> f64 {
    #[cfg(feature = "std")]
    return x.sqrt();
    #[cfg(not(feature = "std"))]
    return libm::sqrt(x);
}

/// A closed axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb<const D: usize> {
    /// The lowest corner.
    pub min: [f64; D],
    /// The highest corner.
    pub max: [f64; D],
}

impl<const D: usize> Aabb<D> {
    /// The box that holds only `point`.
    #[inline]
    pub fn point(point: [f64; D]) -> Self {
        Self { min: point, max: point }
    }

    /// A box that holds every point within `radius` of `center`, rounded outward.
    pub fn around(center: &[f64; D], radius: f64) -> Self {
        if radius == 0.0 {
            return Self::point(*center);
        }
        Self {
            min: center.map(|x| (x - radius).next_down()),
            max: center.map(|x| (x + radius).next_up()),
        }
    }

    /// A box that holds every `f64` point whose computed [`distance`] from `center` is at most
    /// `radius`. Unlike [`around`](Self::around), it does not round outward, so it stays small
    /// where adjacent `f64` values are further apart than `radius`.
    pub fn within(center: &[f64; D], radius: f64) -> Self {
        let reach = radius * (1.0 + RELATIVE_ERROR) + UNDERFLOW_ERROR;
        Self { min: center.map(|x| x - reach), max: center.map(|x| x + reach) }
    }

    /// The smallest box that holds all `points`, if there are any.
    pub fn enclosing(points: impl IntoIterator<Item = [f64; D]>) -> Option<Self> {
        points.into_iter().map(Self::point).reduce(|a, b| a.union(&b))
    }

    /// The smallest box that holds both.
    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self {
            min: from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    /// The common part, if the boxes meet.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let min: [f64; D] = from_fn(|axis| self.min[axis].max(other.min[axis]));
        let max: [f64; D] = from_fn(|axis| self.max[axis].min(other.max[axis]));
        (0..D).all(|axis| min[axis] <= max[axis]).then_some(Self { min, max })
    }

    /// Whether `point` is inside or on the boundary.
    #[inline]
    pub fn contains(&self, point: &[f64; D]) -> bool {
        (0..D).all(|axis| self.min[axis] <= point[axis] && point[axis] <= self.max[axis])
    }

    /// The midpoint, rounded to a point of the box.
    pub fn center(&self) -> [f64; D] {
        from_fn(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    /// The first axis along which the box is longest, and its length there.
    pub fn longest_side(&self) -> (usize, f64) {
        let sides = (0..D).map(|axis| (axis, self.max[axis] - self.min[axis]));
        sides.fold((0, 0.0), |longest, side| if side.1 > longest.1 { side } else { longest })
    }

    /// The point of the box that is nearest to `point`. A NaN in `point` stays one.
    #[inline]
    pub(crate) fn nearest_point(&self, point: &[f64; D]) -> [f64; D] {
        // Each comparison compiles to one instruction, where `f64::max` and `f64::min` take several.
        from_fn(|axis| {
            let raised = if self.min[axis] > point[axis] { self.min[axis] } else { point[axis] };
            if self.max[axis] < raised { self.max[axis] } else { raised }
        })
    }

    /// The least [`distance`] from `point` to a point of the box.
    #[inline]
    pub fn nearest_distance(&self, point: &[f64; D]) -> f64 {
        self.gap(&Self::point(*point))
    }

    /// The greatest [`distance`] from `point` to a point of the box.
    #[inline]
    pub fn farthest_distance(&self, point: &[f64; D]) -> f64 {
        norm::<D>(from_fn(|axis| (point[axis] - self.min[axis]).max(self.max[axis] - point[axis])))
    }

    /// The least [`distance`] between a point of this box and a point of `other`.
    #[inline]
    pub(crate) fn gap(&self, other: &Self) -> f64 {
        norm::<D>(from_fn(|axis| {
            (self.min[axis] - other.max[axis]).max(other.min[axis] - self.max[axis]).max(0.0)
        }))
    }
}
