//! Paints the inside of a panel, pixel by pixel.

use nearball::quadtree::Aabb;
use nearball_dynamic::Metric;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::{Color, HSLColor, RGBColor};

use super::View;

pub(super) const NEAR: RGBColor = RGBColor(198, 219, 239);
pub(super) const FAR: RGBColor = RGBColor(253, 208, 162);
pub(super) const NEAR_EDGE: RGBColor = RGBColor(8, 69, 148);
pub(super) const FAR_EDGE: RGBColor = RGBColor(166, 54, 3);
const BALL: RGBColor = RGBColor(255, 255, 255);
const NOISE: RGBColor = RGBColor(190, 190, 190);

/// The rectangle in which a diagram's cell meets the plane of the picture.
pub(crate) struct CellSection {
    pub(crate) bounds: Aabb<2>,
    pub(crate) is_far: bool,
}

/// Maps distances to `0..=1`, for the colour map. The scale is logarithmic if the largest distance
/// is over 12 times the smallest, and linear otherwise.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) is_log: bool,
}

impl Scale {
    pub(super) fn of(values: &[f64]) -> Self {
        let min = values.iter().copied().fold(f64::INFINITY, f64::min);
        let max = values.iter().copied().fold(min * (1.0 + 1e-9) + 1e-150, f64::max);
        Self { min, max, is_log: min > 0.0 && max > 12.0 * min }
    }

    /// The position of `value` on the scale, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let warp = |x: f64| if self.is_log { x.ln() } else { x };
        (warp(value) - warp(self.min)) / (warp(self.max) - warp(self.min))
    }
}

pub(super) fn color(share: f64) -> RGBColor {
    ViridisRGB::get_color(share.clamp(0.0, 1.0))
}

fn blend(under: RGBColor, over: RGBColor, opacity: f64) -> RGBColor {
    let mix = |a: u8, b: u8| (f64::from(a) + opacity * (f64::from(b) - f64::from(a))).round() as u8;
    RGBColor(mix(under.0, over.0), mix(under.1, over.1), mix(under.2, over.2))
}

/// Paints the distances in colour, and the outlines of the discs over them in white.
pub(super) fn heat(
    view: &View,
    distances: &[f64],
    scale: Scale,
    discs: &[BallSection],
) -> Vec<RGBColor> {
    // `ink` is the amount of white that the discs put on each pixel.
    let mut ink = vec![0.0_f64; distances.len()];
    for disc in discs {
        let radius = (disc.radius / view.pixel()).max(0.3);
        for (pixel, outside) in disc.pixels(view, radius) {
            let outline = (1.0 - outside.abs()).max(0.0) * radius.min(1.0);
            ink[pixel] += outline.max(if outside < 0.0 { 0.15 } else { 0.0 });
        }
    }
    // The discs are drawn fainter the more of the panel they cover and the more they overlap, so
    // that the colours still show. These factors affect only the look of the picture.
    let covered = ink.iter().map(|ink| ink.min(1.0)).sum::<f64>() / ink.len() as f64;
    let crowding = ink.iter().map(|ink| ink * ink).sum::<f64>() / (ink.iter().sum::<f64>() + 1.0);
    let strength = (0.9 - 2.0 * covered - 0.1 * crowding).max(0.3);
    let paint = |(&distance, ink): (&f64, f64)| {
        blend(color(scale.share(distance)), BALL, strength * (1.0 - (-2.0 * ink).exp()))
    };
    distances.iter().zip(ink).map(paint).collect()
}

/// Paints the balls as solid dots on white. Noise is painted first, so that clusters cover it.
pub(super) fn clusters(view: &View, marks: &[LabelledSection]) -> Vec<RGBColor> {
    let mut colors = vec![BALL; (view.size[0] * view.size[1]) as usize];
    // The least radius of a dot, in pixels, is smaller in a crowded picture.
    let least = if marks.len() > 20_000 { 0.8 } else { 1.5 };
    let noise = marks.iter().filter(|mark| mark.cluster.is_none());
    let members = marks.iter().filter(|mark| mark.cluster.is_some());
    for LabelledSection { section, cluster } in noise.chain(members) {
        let color = cluster.map_or(NOISE, |cluster| {
            // Steps of the golden ratio keep the hues of any few clusters apart.
            let hue = (0.6 + 0.618_033_988_75 * cluster as f64).fract();
            let (red, green, blue) = HSLColor(hue, 0.75, [0.42, 0.3, 0.55][cluster % 3]).rgb();
            RGBColor(red, green, blue)
        });
        for (pixel, outside) in section.pixels(view, (section.radius / view.pixel()).max(least)) {
            colors[pixel] = blend(colors[pixel], color, (0.5 - outside).clamp(0.0, 1.0));
        }
    }
    colors
}

/// Paints the cells in order, later ones over earlier ones, with a line wherever two meet.
pub(super) fn cells(view: &View, tiles: &[CellSection]) -> Vec<RGBColor> {
    let [width, height] = view.size.map(|length| length as usize);
    let mut owners = vec![0; width * height];
    for (number, tile) in tiles.iter().enumerate() {
        let [columns, rows] = view.pixels_in(&tile.bounds);
        for row in if view.is_line { 0..height } else { rows } {
            owners[row * width..][columns.clone()].fill(number);
        }
    }
    let paint = |at: usize| {
        let tile = &tiles[owners[at]];
        let (fill, edge) = if tile.is_far { (FAR, FAR_EDGE) } else { (NEAR, NEAR_EDGE) };
        let on_edge = (!at.is_multiple_of(width) && owners[at - 1] != owners[at])
            || (at >= width && owners[at - width] != owners[at]);
        // Cells too small to outline grow darker as they shrink.
        let pixels = tile.bounds.longest_side().1 / view.pixel();
        let shade = ((3.0 - pixels.log2()) / 5.0).clamp(0.0, 1.0);
        blend(fill, edge, if on_edge { shade.max(0.55) } else { shade })
    };
    (0..owners.len()).map(paint).collect()
}

/// A ball in the plane of the picture: a disc, a diamond or a square.
pub(crate) struct BallSection {
    pub(crate) center: [f64; 2],
    pub(crate) radius: f64,
    pub(crate) metric: Metric,
}

impl BallSection {
    /// The index of each pixel near the ball, with the pixel's distance outside an outline of
    /// `radius`. Both lengths are in pixels, and the distance is negative inside the outline.
    fn pixels(&self, view: &View, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let (center, width) = (view.project(self.center), view.size[0] as usize);
        let [columns, rows] =
            view.pixels_in(&Aabb::around(&self.center, self.radius + 2.0 * view.pixel()));
        let places = rows.flat_map(move |row| columns.clone().map(move |column| (column, row)));
        places.map(move |(column, row)| {
            let offsets = [column as f64 + 0.5 - center[0], row as f64 + 0.5 - center[1]];
            (row * width + column, length(self.metric, offsets) - radius)
        })
    }
}

/// A ball's section and its cluster, which is `None` for noise.
pub(crate) struct LabelledSection {
    pub(crate) section: BallSection,
    pub(crate) cluster: Option<usize>,
}

/// The length of the vector `offsets` under `metric`. A sphere is drawn flat, so it counts as
/// Euclidean.
pub(crate) fn length(metric: Metric, offsets: impl IntoIterator<Item = f64>) -> f64 {
    offsets.into_iter().fold(0.0, |length, offset| match metric {
        Metric::Manhattan => length + offset.abs(),
        Metric::Chebyshev => length.max(offset.abs()),
        _ => length.hypot(offset),
    })
}
