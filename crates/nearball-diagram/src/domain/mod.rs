//! The space that a field covers, and how its blocks and distances are measured.
//!
//! The tree of cells divides a *chart*. In open space, that is the space itself. In a periodic box, it is the one copy of
//! the box that begins at 0, and on a sphere it is a [map of six squares](cube_map). Searches take a [`Point`] instead.

mod cube_map;

use std::array::from_fn;

use nearball_engine::{Arcs, Periods};
use nearball_points::Item;
use nearball_points::internal::{Point, check_place, vector_of};
use nearball_quadtree::{Aabb, MAX_MAGNITUDE, NumberFault, distance};

use crate::error::Error;
use cube_map::Face;

/// A bound on the relative rounding error of two distances, which in six dimensions is 12 · 2⁻⁵³.
pub(crate) const ROUNDING: f64 = 4e-15;
/// A bound on the rounding error of a few arcs, in radians, with that of the way to the chart and back.
const ARC_ROUNDING: f64 = 2e-14;

/// The queries that a [`DistanceField`](crate::DistanceField) answers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Domain<const D: usize> {
    /// All of open space.
    Everywhere,
    /// The points of a closed box.
    Within(Aabb<D>),
    /// A space that repeats along each axis that has a period.
    Periodic([Option<f64>; D]),
    /// Longitudes and latitudes in degrees, so `D` is 2.
    Sphere {
        /// The radius in whose unit arcs are given. Without one they are in degrees.
        radius: Option<f64>,
    },
}

/// The queries in one block, as the rules need them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch<const D: usize> {
    /// Their box in the chart.
    pub(crate) bounds: Aabb<D>,
    pub(crate) center: Point,
    /// The greatest distance from the centre to one of them. It is infinite if they lie on several faces of a sphere's chart.
    pub(crate) radius: f64,
}

/// The first `N` of `coordinates`, and zeros if there are fewer. It converts to a [`Point`] and back.
#[inline]
pub(crate) fn resized<const N: usize>(coordinates: &[f64]) -> [f64; N] {
    from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// The `2^D` corners of a box.
pub(crate) fn corners<const D: usize>(bounds: &Aabb<D>) -> impl Iterator<Item = [f64; D]> {
    let Aabb { min, max } = *bounds;
    (0..1 << D).map(move |bits| from_fn(|i| if (bits >> i) & 1 == 0 { min[i] } else { max[i] }))
}

pub(crate) fn arcs_of(radius: Option<f64>) -> Arcs {
    radius.map_or(Arcs::DEGREES, |per_radian| Arcs { per_radian })
}

fn periods_of<const D: usize>(periods: &[Option<f64>; D]) -> Periods<D> {
    Periods(periods.map(|period| period.unwrap_or(f64::INFINITY)))
}

impl<const D: usize> Domain<D> {
    /// Refuses a query that is not in the domain.
    #[inline]
    pub(crate) fn check(&self, item: Item, query: &[f64; D]) -> Result<(), Error> {
        NumberFault::check_point(query)
            .map_err(|(axis, fault)| nearball_search::Error::Coordinate { item, axis, fault })?;
        match self {
            Self::Within(bounds) if !bounds.contains(query) => Err(Error::Outside(item)),
            Self::Sphere { .. } => Ok(check_place(item, &resized(query))?),
            _ => Ok(()),
        }
    }

    /// A valid query in the chart, and as a point.
    #[inline]
    pub(crate) fn locate(&self, query: &[f64; D]) -> ([f64; D], Point) {
        let in_chart = match self {
            Self::Everywhere | Self::Within(_) => *query,
            Self::Periodic(periods) => periods_of(periods).wrap(query),
            Self::Sphere { .. } => {
                let vector = vector_of(&resized(query));
                return (resized(&cube_map::to_chart(&vector)), resized(&vector));
            }
        };
        (in_chart, resized(&in_chart))
    }

    /// The distance between two points, with the bits that an index gives it.
    #[inline]
    pub(crate) fn distance(&self, a: &Point, b: &Point) -> f64 {
        match self {
            Self::Everywhere | Self::Within(_) => distance::<D>(&resized(a), &resized(b)),
            Self::Periodic(periods) => periods_of(periods).distance(&resized(a), &resized(b)),
            Self::Sphere { radius } => arcs_of(*radius).between(&resized(a), &resized(b)),
        }
    }

    /// The number of coordinates that a [`Point`] uses.
    pub(crate) fn point_width(&self) -> usize {
        if let Self::Sphere { .. } = self { 3 } else { D }
    }

    /// The closed box of all queries in the chart.
    pub(crate) fn chart(&self) -> Aabb<D> {
        match self {
            Self::Everywhere => Aabb { min: [-MAX_MAGNITUDE; D], max: [MAX_MAGNITUDE; D] },
            Self::Within(bounds) => *bounds,
            Self::Periodic(periods) => Aabb {
                min: periods.map(|period| period.map_or(-MAX_MAGNITUDE, |_| 0.0)),
                max: periods.map(|period| period.map_or(MAX_MAGNITUDE, f64::next_down)),
            },
            Self::Sphere { .. } => {
                Aabb { min: resized(&cube_map::BOUNDS.min), max: resized(&cube_map::BOUNDS.max) }
            }
        }
    }

    /// The point at a place in the chart.
    pub(crate) fn point_at(&self, in_chart: &[f64; D]) -> Point {
        match self {
            Self::Sphere { .. } => resized(&cube_map::to_vector(&resized(in_chart))),
            _ => resized(in_chart),
        }
    }

    /// A bound on the rounding error of a few distances that does not shrink with them.
    pub(crate) fn absolute_error(&self) -> f64 {
        match self {
            Self::Everywhere | Self::Within(_) => 0.0,
            Self::Periodic(periods) => {
                ROUNDING * periods.iter().flatten().copied().fold(0.0, f64::max)
            }
            Self::Sphere { radius } => ARC_ROUNDING * arcs_of(*radius).per_radian,
        }
    }

    /// The queries in `block`, if there are any.
    pub(crate) fn patch(&self, block: &Aabb<D>) -> Option<Patch<D>> {
        let bounds = block.intersection(&self.chart())?;
        let center = self.point_at(&bounds.center());
        let radius = match self {
            Self::Sphere { .. } if Face::at(bounds.min[0]) != Face::at(bounds.max[0]) => {
                f64::INFINITY
            }
            // The sides of a box in one face are great circles, so a corner is farthest.
            Self::Sphere { .. } => corners(&bounds)
                .map(|corner| self.distance(&center, &self.point_at(&corner)))
                .fold(0.0, f64::max),
            _ => bounds.farthest_distance(&bounds.center()),
        };
        Some(Patch { bounds, center, radius })
    }

    /// A lower and an upper bound on the distance from `point` to the queries of `patch`.
    pub(crate) fn distance_range(&self, patch: &Patch<D>, point: &Point) -> [f64; 2] {
        if let Self::Everywhere | Self::Within(_) = self {
            let (bounds, point) = (patch.bounds, resized(point));
            return [bounds.nearest_distance(&point), bounds.farthest_distance(&point)];
        }
        let to_center = self.distance(&patch.center, point);
        let reach = patch.radius + ROUNDING * (to_center + patch.radius) + self.absolute_error();
        [(to_center - reach).max(0.0), to_center + reach]
    }

    /// A box of the chart that holds every query of `patch` that is nearer to `point` than `radius`. There is none if
    /// it is plain that no query is.
    pub(crate) fn part_within(
        &self,
        patch: &Patch<D>,
        point: &Point,
        radius: f64,
    ) -> Option<Aabb<D>> {
        if self.distance_range(patch, point)[0] >= radius {
            return None;
        }
        let (Patch { bounds, .. }, reach) =
            (patch, radius * (1.0 + ROUNDING) + self.absolute_error());
        match self {
            Self::Everywhere | Self::Within(_) => {
                bounds.intersection(&Aabb::around(&resized(point), reach))
            }
            Self::Periodic(periods) => {
                let mut part = *bounds;
                for (axis, period) in periods.iter().enumerate() {
                    let side = Aabb { min: [bounds.min[axis]], max: [bounds.max[axis]] };
                    let images =
                        [-1.0, 0.0, 1.0].map(|turns| point[axis] + turns * period.unwrap_or(0.0));
                    let parts = images
                        .iter()
                        .filter_map(|&x| side.intersection(&Aabb::around(&[x], reach)));
                    Aabb { min: [part.min[axis]], max: [part.max[axis]] } =
                        parts.reduce(|a, b| a.union(&b))?;
                }
                Some(part)
            }
            Self::Sphere { radius } => {
                // Any query of the patch would do as the middle of the box, and the nearest to `point` does best.
                let projected = Face::at(bounds.min[0]).project(&resized(point));
                let middle: [f64; D] =
                    from_fn(|i| resized::<D>(&projected)[i].clamp(bounds.min[i], bounds.max[i]));
                let arc = reach + self.distance(&self.point_at(&middle), point);
                let length = cube_map::MAX_STRETCH * arc / arcs_of(*radius).per_radian;
                bounds.intersection(&Aabb::around(&middle, length))
            }
        }
    }
}
