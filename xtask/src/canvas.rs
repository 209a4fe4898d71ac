//! Draws a row or a grid of charts, and saves it as a PNG file.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;

pub(crate) const FONT: &str = "sans-serif";

pub(crate) type Panel<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// Cuts a white picture of this `size` into a `grid` of rows and columns, and has `draw` fill the panels.
pub(crate) fn save(
    path: &Path,
    size: (u32, u32),
    grid: (usize, usize),
    draw: impl FnOnce(Vec<Panel<'_>>) -> Result<()>,
) -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("bad font"))?;
    let mut pixels = vec![255; 3 * (size.0 * size.1) as usize];
    draw(BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area().split_evenly(grid))?;
    let mut encoder = png::Encoder::new(File::create(path)?, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    Ok(encoder.write_header()?.write_image_data(&pixels)?)
}
