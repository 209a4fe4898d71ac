//! Draws the pictures of `nearball plot` as PNG files, each with a title, panels with axes, and a
//! key.
//!
//! [`raster`] paints the inside of a panel, and this module lays out the page. All positions and
//! sizes are in pixels.

mod raster;
mod view;

use anyhow::{Result, anyhow};
use nearball::points::memory;
use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use raster::{FAR, FAR_EDGE, NEAR, NEAR_EDGE, Scale};

pub(crate) use raster::{BallSection, CellSection, LabelledSection, length};
pub(crate) use view::View;

/// The margins to the left of a panel, above it and below it.
const LEFT: i32 = 100;
const TOP: i32 = 56;
const BOTTOM: i32 = 62;
const INK: RGBColor = RGBColor(40, 40, 40);
/// An estimate of the memory that drawing takes for each pixel. The page, its PNG encoding and a
/// panel's colours take about 3 bytes each, and a panel's working table takes 8.
const BYTES_PER_PIXEL: usize = 24;

/// Draws the k-th distance at each pixel of `view`, with a colour bar and the outlines of the
/// balls.
pub(crate) fn heat_map(
    title: &str,
    view: &View,
    distances: &[f64],
    sections: &[BallSection],
) -> Result<Vec<u8>> {
    let [width, height] = view.size.map(|length| length as i32);
    let scale = Scale::of(distances);
    render(title, [LEFT + width + 150, TOP + height + BOTTOM], |page| {
        page.panel(LEFT, view, &raster::heat(view, distances, scale, sections))?;
        page.color_bar(LEFT + width + 24, height, scale)
    })
}

/// Draws each ball in the colour of its cluster.
pub(crate) fn cluster_map(title: &str, view: &View, marks: &[LabelledSection]) -> Result<Vec<u8>> {
    let [width, height] = view.size.map(|length| length as i32);
    render(title, [LEFT + width + 40, TOP + height + BOTTOM], |page| {
        page.panel(LEFT, view, &raster::clusters(view, marks))
    })
}

/// Draws a diagram's cells twice, in a close view and in a wide one.
pub(crate) fn cell_map(
    title: &str,
    [close, wide]: [View; 2],
    tiles: &[CellSection],
) -> Result<Vec<u8>> {
    let second = LEFT + close.size[0] as i32 + LEFT;
    let key = TOP + wide.size[1] as i32 + BOTTOM + 20;
    let size =
        [second + wide.size[0] as i32 + 40, (TOP + close.size[1] as i32 + BOTTOM).max(key + 90)];
    render(title, size, |page| {
        page.panel(LEFT, &close, &raster::cells(&close, tiles))?;
        page.panel(second, &wide, &raster::cells(&wide, tiles))?;
        let entries = [
            (NEAR, NEAR_EDGE, "near cells: small against the k-th distance"),
            (FAR, FAR_EDGE, "far cells: a clump of k balls looks like one"),
        ];
        for (y, (fill, edge, text)) in (key..).step_by(34).zip(entries) {
            let swatch = [(second, y - 11), (second + 22, y + 11)];
            page.0.draw(&Rectangle::new(swatch, fill.filled()))?;
            page.0.draw(&Rectangle::new(swatch, edge))?;
            page.text(text, (second + 34, y), HPos::Left)?;
        }
        Ok(())
    })
}

/// Formats `value` with just enough digits to distinguish it from a number that is `step` away.
pub(crate) fn label(value: f64, step: f64) -> String {
    let last = step.abs().log10().floor();
    match value.abs().log10().floor() {
        _ if value.abs() <= 1e-6 * step.abs() => "0".into(),
        -4.0..7.0 => format!("{value:.*}", (-last).clamp(0.0, 15.0) as usize),
        first => format!("{value:.*e}", (first - last).clamp(0.0, 15.0) as usize),
    }
}

/// About `most` round values between `min` and `max`, with their labels.
fn ticks(min: f64, max: f64, most: i32) -> Vec<(f64, String)> {
    let values = RangedCoordf64::from(min..max).key_points(most.max(2) as usize);
    let step = if let [a, b, ..] = values[..] { 1.001 * (b - a) } else { max - min };
    values.into_iter().map(|value| (value, label(value, step))).collect()
}

/// Makes a page with a title, lets `draw` fill it, and encodes it. The page is widened to fit the
/// title.
fn render(
    title: &str,
    size: [i32; 2],
    draw: impl FnOnce(&Page<'_>) -> Result<()>,
) -> Result<Vec<u8>> {
    let font =
        plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular());
    font.map_err(|_| anyhow!("the built-in font cannot be read"))?;
    let [width, height] =
        [size[0].max(LEFT + 11 * title.chars().count() as i32) as u32, size[1] as u32];
    memory::check_available(BYTES_PER_PIXEL * (width * height) as usize)?;
    let mut pixels = vec![255; 3 * (width * height) as usize];
    {
        let page =
            Page(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area());
        page.0.draw_text(title, &("sans-serif", 22).into_font().color(&INK), (LEFT, 16))?;
        draw(&page)?;
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(bytes)
}

struct Page<'a>(DrawingArea<BitMapBackend<'a>, Shift>);

impl Page<'_> {
    fn text(&self, text: &str, at: (i32, i32), align: HPos) -> Result<()> {
        let style = ("sans-serif", 17).into_font().color(&INK).pos(Pos::new(align, VPos::Center));
        Ok(self.0.draw_text(text, &style, at)?)
    }

    fn line(&self, from: (i32, i32), to: (i32, i32)) -> Result<()> {
        Ok(self.0.draw(&PathElement::new([from, to], INK))?)
    }

    /// Draws `colors` row by row, and a frame around them.
    fn image(
        &self,
        left: i32,
        [width, height]: [i32; 2],
        colors: impl Iterator<Item = RGBColor>,
    ) -> Result<()> {
        for (at, color) in (0..).zip(colors) {
            self.0.draw_pixel((left + at % width, TOP + at / width), &color)?;
        }
        Ok(self
            .0
            .draw(&Rectangle::new([(left - 1, TOP - 1), (left + width, TOP + height)], INK))?)
    }

    /// Draws an image of `view` with its axes.
    fn panel(&self, left: i32, view: &View, colors: &[RGBColor]) -> Result<()> {
        let ([width, height], bounds) = (view.size.map(|length| length as i32), view.bounds());
        self.image(left, [width, height], colors.iter().copied())?;
        for (value, text) in ticks(bounds.min[0], bounds.max[0], width / 85) {
            let x = left + view.project([value, 0.0])[0] as i32;
            self.line((x, TOP + height), (x, TOP + height + 5))?;
            self.text(&text, (x, TOP + height + 18), HPos::Center)?;
        }
        self.text("x", (left + width / 2, TOP + height + 42), HPos::Center)?;
        if view.is_line {
            return Ok(());
        }
        for (value, text) in ticks(bounds.min[1], bounds.max[1], height / 60) {
            let y = TOP + view.project([0.0, value])[1] as i32;
            self.line((left - 6, y), (left - 1, y))?;
            self.text(&text, (left - 10, y), HPos::Right)?;
        }
        self.text("y", (left - 88, TOP + height / 2 - 20), HPos::Left)
    }

    fn color_bar(&self, left: i32, height: i32, scale: Scale) -> Result<()> {
        let colors = (0..22 * height)
            .map(|at| raster::color(1.0 - f64::from(at / 22) / f64::from(height - 1)));
        self.image(left, [22, height], colors)?;
        let marks = if scale.is_log {
            let powers = scale.min.log10().floor() as i32..=scale.max.log10().floor() as i32;
            let (step, digits) =
                (powers.clone().count() / 8 + 1, if powers.clone().count() > 4 { 1 } else { 3 });
            let round = powers.step_by(step).flat_map(|power| {
                [1.0, 2.0, 5.0]
                    .into_iter()
                    .take(digits)
                    .map(move |digit| digit * 10_f64.powi(power))
            });
            round
                .filter(|value| (scale.min..=scale.max).contains(value))
                .map(|value| (value, label(value, 1.001 * value)))
                .collect()
        } else {
            ticks(scale.min, scale.max, height / 60)
        };
        for (value, text) in marks {
            let y = TOP + ((1.0 - scale.share(value)) * f64::from(height - 1)) as i32;
            self.line((left + 22, y), (left + 27, y))?;
            self.text(&text, (left + 32, y), HPos::Left)?;
        }
        Ok(())
    }
}
