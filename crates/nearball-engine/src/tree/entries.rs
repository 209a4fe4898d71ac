//! The input of a build: the items in a flat list, which the build reorders in place.

use nearball_quadtree::Aabb;
use wide::f64x2;

use crate::memory;

/// How an [`Entry`] holds its radius.
pub(super) trait Radius: Copy + Send {
    fn get(self) -> f64;
}

impl Radius for f64 {
    fn get(self) -> f64 {
        self
    }
}

/// The radius of a point, which takes no space. A build spends most of its time moving entries, so
/// it pays to leave the number out. The alignment pads an entry to whole vectors, because 32 bytes
/// move faster than 24 or 40.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct ZeroRadius;

impl Radius for ZeroRadius {
    fn get(self) -> f64 {
        0.0
    }
}

/// One item. Its coordinates and its radius are finite.
#[derive(Clone, Copy)]
pub(super) struct Entry<const D: usize, R> {
    pub(super) center: [f64; D],
    pub(super) radius: R,
    pub(super) id: u32,
}

impl<const D: usize, R: Radius> Entry<D, R> {
    /// The coordinate along `axis`. Axis `D` is the radius.
    #[inline(always)]
    pub(super) fn along(&self, axis: usize) -> f64 {
        self.center.get(axis).copied().unwrap_or(self.radius.get())
    }
}

/// The items from which a [`Tree`](super::Tree) is built.
pub struct Entries<const D: usize>(pub(super) PointsOrBalls<D>);

/// Entries are stored without radii until the first ball arrives.
pub(super) enum PointsOrBalls<const D: usize> {
    Points(Vec<Entry<D, ZeroRadius>>),
    Balls(Vec<Entry<D, f64>>),
}

impl<const D: usize> Entries<D> {
    /// An empty list, with room for `capacity` items.
    pub fn with_capacity(capacity: usize) -> Self {
        Self(PointsOrBalls::Points(memory::or_unwind(memory::try_with_capacity(capacity))))
    }

    /// Adds an item. In a periodic box, the caller must have wrapped its centre.
    #[inline]
    pub fn push(&mut self, center: [f64; D], radius: f64, id: usize) {
        let id = id as u32;
        match &mut self.0 {
            PointsOrBalls::Points(points) if radius == 0.0 => {
                points.push(Entry { center, radius: ZeroRadius, id })
            }
            PointsOrBalls::Points(points) => {
                self.0 = convert_to_balls(points, Entry { center, radius, id })
            }
            PointsOrBalls::Balls(balls) => balls.push(Entry { center, radius, id }),
        }
    }
}

/// Converts the points so far into balls of radius 0, and adds `next`.
#[cold]
fn convert_to_balls<const D: usize>(
    points: &mut Vec<Entry<D, ZeroRadius>>,
    next: Entry<D, f64>,
) -> PointsOrBalls<D> {
    let mut balls = memory::or_unwind(memory::try_with_capacity(points.capacity()));
    balls.extend(points.drain(..).map(|Entry { center, id, .. }| Entry {
        center,
        radius: 0.0,
        id,
    }));
    balls.push(next);
    PointsOrBalls::Balls(balls)
}

/// The least and the greatest value that some entries have along each axis. Axis `D` is the radius.
#[derive(Clone, Copy)]
pub(super) struct Bounds<const D: usize> {
    centers: [[f64; 2]; D],
    radii: [f64; 2],
}

impl<const D: usize> Bounds<D> {
    /// The tight bounds of `entries`, which are not empty.
    pub(super) fn of<R: Radius>(entries: &[Entry<D, R>]) -> Self {
        // A span holds the negated minimum beside the maximum, so that one instruction updates both.
        let span = |value: f64| f64x2::from_array([-value, value]);
        let (mut centers, mut radii) = (entries[0].center.map(span), span(entries[0].radius.get()));
        for entry in entries {
            for (spanned, value) in centers.iter_mut().zip(entry.center) {
                *spanned = spanned.fast_max(span(value));
            }
            radii = radii.fast_max(span(entry.radius.get()));
        }
        let ends = |span: f64x2| [-span.to_array()[0], span.to_array()[1]];
        Self { centers: centers.map(ends), radii: ends(radii) }
    }

    pub(super) fn along(&self, axis: usize) -> [f64; 2] {
        self.centers.get(axis).copied().unwrap_or(self.radii)
    }

    /// The axis and the length of the longest side of the centres' box.
    pub(super) fn longest_side(&self) -> (usize, f64) {
        Aabb { min: self.centers.map(|[min, _]| min), max: self.centers.map(|[_, max]| max) }
            .longest_side()
    }

    /// The bounds on either side of a cut across `axis`.
    pub(super) fn split(self, axis: usize, at: f64) -> [Self; 2] {
        let [mut low, mut high] = [self; 2];
        low.centers.get_mut(axis).unwrap_or(&mut low.radii)[1] = at;
        high.centers.get_mut(axis).unwrap_or(&mut high.radii)[0] = at;
        [low, high]
    }
}
