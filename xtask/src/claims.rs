//! `cargo xtask claims` runs the sweeps behind the paper's claims on size and on work, and draws their curves.

use std::fs;

use anyhow::{Context, Result};
use nearball_testkit::claims::{Curve, PANELS};
use plotters::prelude::*;

use crate::canvas::{self, FONT, Panel};
use crate::cargo::{Cargo, output, root};

const SIZE: (u32, u32) = (1350, 840);
const COLORS: [RGBColor; 6] = [
    RGBColor(0, 90, 170),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(130, 130, 130),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
];

/// Draws the stock curves into the docs. With the names of `other` examples, it draws theirs too, into `target`.
pub(crate) fn draw(others: &[String]) -> Result<()> {
    let mut rows = String::new();
    for example in ["claims"].into_iter().chain(others.iter().map(String::as_str)) {
        let sweep = Cargo::new(&format!("run --quiet --release --example {example} -- --full"));
        rows += &output(&mut sweep.into_command())?;
    }
    let path =
        root().join(if others.is_empty() { "docs/images/claims.png" } else { "target/claims.png" });
    fs::write(path.with_extension("csv"), format!("measured,varied,label,setting,count\n{rows}"))?;

    let (curves, mut labels) = (parse(&rows)?, Vec::new());
    for curve in &curves {
        if !labels.contains(&&curve.label) {
            labels.push(&curve.label);
        }
    }
    let color_of =
        |label| COLORS[labels.iter().position(|&other| other == label).unwrap_or(0) % COLORS.len()];
    canvas::save(&path, SIZE, (2, 3), |panels| {
        for (number, panel) in panels.iter().enumerate().take(PANELS.len()) {
            let own = curves.iter().filter(|curve| curve.panel == number);
            draw_panel(
                panel,
                PANELS[number],
                &own.map(|curve| (curve, color_of(&curve.label))).collect::<Vec<_>>(),
            )?;
        }
        // The last panel is the legend.
        for (y, label) in (80..).step_by(36).zip(&labels) {
            let legend = &panels[PANELS.len()];
            legend.draw(&PathElement::new(
                [(40, y + 10), (70, y + 10)],
                color_of(label).stroke_width(3),
            ))?;
            legend.draw(&Text::new(label.as_str(), (80, y), (FONT, 20)))?;
        }
        Ok(())
    })?;
    println!("wrote {}", path.display());
    Ok(())
}

/// The curves that were printed as `rows`.
fn parse(rows: &str) -> Result<Vec<Curve>> {
    let mut curves: Vec<Curve> = Vec::new();
    for row in rows.lines() {
        let [measured, varied, label, x, y] = row.split(',').collect::<Vec<_>>()[..] else {
            continue;
        };
        let panel = PANELS
            .iter()
            .position(|&panel| panel == (measured, varied))
            .context("an unknown panel")?;
        let point = (x.parse()?, y.parse()?);
        match curves.last_mut().filter(|curve| curve.panel == panel && curve.label == label) {
            Some(curve) => curve.points.push(point),
            None => curves.push(Curve { panel, label: label.into(), points: vec![point] }),
        }
    }
    Ok(curves)
}

/// Draws `curves` with a logarithmic scale on both axes.
fn draw_panel(
    panel: &Panel<'_>,
    (measured, varied): (&str, &str),
    curves: &[(&Curve, RGBColor)],
) -> Result<()> {
    let all =
        |pick: fn(&(f64, f64)) -> f64| curves.iter().flat_map(|(curve, _)| &curve.points).map(pick);
    let ends = |pick| (all(pick).fold(f64::INFINITY, f64::min), all(pick).fold(0.0, f64::max));
    let ((left, right), (least, most)) = (ends(|point| point.0), ends(|point| point.1));
    // The settings mark one axis, and whole decades the other.
    let mut settings: Vec<_> = all(|point| point.0).collect();
    settings.sort_by(f64::total_cmp);
    settings.dedup();
    let powers = least.log10().floor() as i32..=most.log10().ceil() as i32;
    let decades: Vec<_> = powers.map(|power| 10_f64.powi(power)).collect();
    let mut chart = ChartBuilder::on(panel)
        .margin(20)
        .x_label_area_size(50)
        .y_label_area_size(70)
        .build_cartesian_2d(
            (left / 1.2..right * 1.2).log_scale().with_key_points(settings),
            (decades[0]..decades[decades.len() - 1]).log_scale().with_key_points(decades),
        )?;
    let short =
        |value: &f64| if *value < 1000.0 { format!("{value:.0}") } else { format!("{value:.0e}") };
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(varied).y_desc(measured).label_style((FONT, 17)).max_light_lines(0);
    mesh.x_label_formatter(&short).y_label_formatter(&short).draw()?;
    for (Curve { points, .. }, color) in curves {
        chart.draw_series([PathElement::new(points.clone(), color.stroke_width(3))])?;
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 4, color.filled())))?;
    }
    Ok(())
}
