//! Plots time against k from `docs/images/speed.csv`, which has the benchmark's times.

use std::fs;

use anyhow::Result;
use plotters::prelude::*;

use crate::canvas::{self, FONT, Panel};
use crate::cargo::root;

const SIZE: (u32, u32) = (1300, 560);
/// The name and the colour of each column of times. In the file, these follow the dimension and k.
const SERIES: [(&str, RGBColor); 5] = [
    ("kiddo", RGBColor(230, 159, 0)),
    ("rstar", RGBColor(204, 121, 167)),
    ("scan", RGBColor(130, 130, 130)),
    ("nearball, exact", RGBColor(0, 90, 170)),
    ("nearball, ε = 0.1", RGBColor(0, 158, 115)),
];

pub(crate) fn draw() -> Result<()> {
    let times = fs::read_to_string(root().join("docs/images/speed.csv"))?;
    canvas::save(&root().join("docs/images/speed.png"), SIZE, (1, 2), |panels| {
        draw_panels(panels, &times)
    })
}

fn draw_panels(panels: Vec<Panel<'_>>, times: &str) -> Result<()> {
    for (panel, dimension) in panels.into_iter().zip(["2-D", "3-D"]) {
        let rows = rows_of(times, dimension)?;
        let mut chart = ChartBuilder::on(&panel)
            .caption(format!("A million uniform points in {dimension}"), (FONT, 22))
            .margin(20)
            .margin_right(40)
            .x_label_area_size(50)
            .y_label_area_size(85)
            .build_cartesian_2d((1.0..1e5).log_scale(), (0.1..1e5).log_scale())?;
        let whole = |value: &f64| format!("{value:.0}");
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("k").y_desc("µs a query").label_style((FONT, 17)).max_light_lines(0);
        mesh.x_label_formatter(&whole).y_label_formatter(&whole).draw()?;
        for (column, (name, color)) in (1..).zip(SERIES) {
            let line = PathElement::new(
                rows.iter().map(|row| (row[0], row[column])).collect::<Vec<_>>(),
                color.stroke_width(3),
            );
            let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], color.stroke_width(3));
            chart.draw_series([line])?.label(name).legend(key);
        }
        // The legend goes in the gap between the scan's line and the trees' lines.
        let corner = SeriesLabelPosition::Coordinate(8, 146);
        chart
            .configure_series_labels()
            .position(corner)
            .label_font((FONT, 17))
            .background_style(WHITE)
            .draw()?;
    }
    Ok(())
}

/// The numbers of the rows that begin with `dimension`.
fn rows_of(times: &str, dimension: &str) -> Result<Vec<Vec<f64>>> {
    let rows = times.lines().filter_map(|line| line.strip_prefix(dimension)?.strip_prefix(','));
    rows.map(|row| row.split(',').map(|cell| Ok(cell.parse()?)).collect()).collect()
}
