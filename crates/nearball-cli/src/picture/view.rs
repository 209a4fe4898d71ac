//! Maps a rectangle of the plane to the pixels of a panel.

use std::array::from_fn;
use std::ops::Range;

use nearball::quadtree::Aabb;

/// A rectangle of the plane, divided into square pixels. Row 0 is at the top.
#[derive(Clone, Copy)]
pub(crate) struct View {
    center: [f64; 2],
    /// The side of a pixel, in the units of the data.
    pixel: f64,
    /// The width and the height, in pixels.
    pub(super) size: [u32; 2],
    /// Whether the data have one dimension, so that the second axis means nothing.
    pub(super) is_line: bool,
}

impl View {
    /// A view of `bounds` whose longer side has `pixels` pixels. `margin` is the space to add on
    /// each side, as a fraction of the longer side of `bounds`.
    pub(crate) fn new(bounds: Aabb<2>, margin: f64, is_line: bool, pixels: u32) -> Self {
        let center = bounds.center();
        // The view must be wide enough for neighbouring pixels to have different `f64` coordinates.
        let least = (center[0].abs().max(center[1].abs()) * 1e-12).max(1e-140);
        let longest =
            Some(bounds.longest_side().1).filter(|&side| side > 0.0).unwrap_or(1.0).max(least);
        let pixel = longest * (1.0 + 2.0 * margin) / f64::from(pixels);
        let length =
            |axis: usize| (bounds.max[axis] - bounds.min[axis] + 2.0 * margin * longest) / pixel;
        let size = from_fn(|axis| (length(axis).round() as u32).clamp(pixels / 3, pixels));
        Self { center, pixel, size: if is_line { [pixels, pixels / 5] } else { size }, is_line }
    }

    /// The side of a pixel, in the units of the data.
    pub(crate) fn pixel(&self) -> f64 {
        self.pixel
    }

    pub(crate) fn bounds(&self) -> Aabb<2> {
        let corner = |sign: f64| {
            from_fn(|i| self.center[i] + sign * self.pixel * f64::from(self.size[i]) / 2.0)
        };
        Aabb { min: corner(-1.0), max: corner(1.0) }
    }

    /// The coordinates of each pixel's centre, row by row.
    pub(crate) fn pixel_centers(&self) -> impl Iterator<Item = [f64; 2]> {
        let Aabb { min, max } = self.bounds();
        let offset = |index: u32| (f64::from(index) + 0.5) * self.pixel;
        (0..self.size[1]).flat_map(move |row| {
            (0..self.size[0]).map(move |column| [min[0] + offset(column), max[1] - offset(row)])
        })
    }

    /// The column and row of a point, in pixels from the top left corner.
    pub(super) fn project(&self, point: [f64; 2]) -> [f64; 2] {
        let Aabb { min, max } = self.bounds();
        [(point[0] - min[0]) / self.pixel, (max[1] - point[1]) / self.pixel]
    }

    /// The columns and the rows whose pixel centres lie in `bounds`.
    pub(super) fn pixels_in(&self, bounds: &Aabb<2>) -> [Range<usize>; 2] {
        let (from, to) = (
            self.project([bounds.min[0], bounds.max[1]]),
            self.project([bounds.max[0], bounds.min[1]]),
        );
        let index = |at: f64, axis: usize| (at.round() as usize).min(self.size[axis] as usize);
        from_fn(|axis| index(from[axis], axis)..index(to[axis], axis))
    }
}
