//! Items on their way into the tree.

use nearball_quadtree::Aabb;
use wide::f64x2;

use super::Extent;
use crate::room;

/// How an [`Entry`] holds its radius.
pub(super) trait Radius: Copy + Send {
    fn get(self) -> f64;
}

impl Radius for f64 {
    fn get(self) -> f64 {
        self
    }
}

/// The radius of a point. A build mostly moves entries, so it pays to leave the number out, and
/// to pad the entry to whole vectors: 32 bytes move faster than 24 or 40.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Zero;

impl Radius for Zero {
    fn get(self) -> f64 {
        0.0
    }
}

/// One item. Its numbers are finite.
#[derive(Clone, Copy)]
pub(super) struct Entry<const D: usize, R> {
    pub(super) center: [f64; D],
    pub(super) radius: R,
    pub(super) id: u32,
}

/// The items of a tree, as points until one has a radius.
pub struct Entries<const D: usize>(pub(super) Items<D>);

pub(super) enum Items<const D: usize> {
    Points(Vec<Entry<D, Zero>>),
    Balls(Vec<Entry<D, f64>>),
}

impl<const D: usize> Entries<D> {
    /// No items, and room for so many.
    pub fn with_capacity(capacity: usize) -> Self {
        Self(Items::Points(room::granted(room::reserve(capacity))))
    }

    /// Adds an item. In a periodic box, its centre has been wrapped.
    #[inline]
    pub fn push(&mut self, center: [f64; D], radius: f64, id: usize) {
        let id = id as u32;
        match &mut self.0 {
            Items::Points(points) if radius == 0.0 => {
                points.push(Entry { center, radius: Zero, id })
            }
            Items::Points(points) => self.0 = widen(points, Entry { center, radius, id }),
            Items::Balls(balls) => balls.push(Entry { center, radius, id }),
        }
    }
}

#[cold]
fn widen<const D: usize>(points: &mut Vec<Entry<D, Zero>>, next: Entry<D, f64>) -> Items<D> {
    let mut balls = room::granted(room::reserve(points.capacity()));
    balls.extend(points.drain(..).map(|Entry { center, id, .. }| Entry {
        center,
        radius: 0.0,
        id,
    }));
    balls.push(next);
    Items::Balls(balls)
}

/// The tight extent of `entries`.
pub(super) fn measure<const D: usize, R: Radius>(entries: &[Entry<D, R>]) -> Extent<D> {
    let Some(first) = entries.first() else { return Extent::EMPTY };
    // Each least is kept negated, beside its greatest, so that one instruction updates both.
    let span = |value: f64| f64x2::from_array([-value, value]);
    let (mut centers, mut radii) = (first.center.map(span), span(first.radius.get()));
    for entry in entries {
        for (spanned, value) in centers.iter_mut().zip(entry.center) {
            *spanned = spanned.fast_max(span(value));
        }
        radii = radii.fast_max(span(entry.radius.get()));
    }
    let (least, greatest) = (|span: f64x2| -span.to_array()[0], |span: f64x2| span.to_array()[1]);
    Extent {
        centers: Aabb { min: centers.map(least), max: centers.map(greatest) },
        radii: [least(radii), greatest(radii)],
    }
}
