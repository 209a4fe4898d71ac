//! `nearball plot` draws the k-th distance, a density, clusters or a diagram's cells.
//!
//! This module cuts a plane through the data and computes what lies in it. [`picture`] draws that.

use std::array::from_fn;

use anyhow::{Result, bail};
use nearball::Selection;
use nearball::diagram::{Function, Kind, Rule, Summary};
use nearball::points::memory;
use nearball::quadtree::{Aabb, MAX_MAGNITUDE};
use nearball_dynamic::{Cell, Diagram, Metric};

use super::data::{copy_balls, warn_past_half_period};
use super::dbscan;
use super::hierarchy::Sizes;
use super::indexed::IndexedBalls;
use super::rows::RowNumbers;
use super::source::{self, Source, check_settings, kind_of, open_data};
use super::sums::open_for_density;
use crate::args::{Plot, Smoothing, Usage};
use crate::console::Console;
use crate::output::Sink;
use crate::picture::{self, BallSection, CellSection, LabelledSection, View, length};

/// The longer side of a picture's only panel, and of the two panels that show a diagram's cells.
const PANEL_PIXELS: u32 = 960;
const CLOSE_PANEL_PIXELS: u32 = 800;
const WIDE_PANEL_PIXELS: u32 = 520;
/// A ball whose centre is within this number of pixels of the plane shows at least as a dot.
/// Otherwise a slice through points would show none of them.
const SLICE_PIXELS: f64 = 3.0;
/// A density under this share of the greatest is drawn as 0, or a Gaussian's tail would take up the whole scale.
const FAINTEST_DENSITY: f64 = 1e-6;
/// A bound on the memory of an index, as a multiple of the bytes of its centres and radii.
/// On uniform balls, the `index_bytes` of `nearball info` give 1.7 in 1-D and 1.3 in 6-D.
const INDEX_OVERHEAD: usize = 2;

pub(super) fn run(args: &Plot, mut sink: Sink, console: Console) -> Result<()> {
    if kind_of(&args.data.path) != source::Kind::Diagram {
        args.data.check_whole("k", args.rank.k)?;
    }
    args.data.check_whole("--min-count", args.min_count)?;
    let png = match (args.radius, args.min_cluster_size) {
        _ if args.density => of_density(args, console),
        (Some(_), _) if args.rank.tolerance.eps.is_some() => {
            bail!(Usage("--radius cannot be used with --eps, except for --density".into()))
        }
        (Some(radius), _) => of_clusters(args, console, &|set| {
            Ok(dbscan::find(set, radius, args.min_count.unwrap_or(1.0), console)?.labels)
        }),
        (_, Some(size)) => {
            let sizes = Sizes::new(&args.data, size, args.min_count)?;
            of_clusters(args, console, &|set| {
                Ok(sizes.find(set, Selection::default(), console)?.labels)
            })
        }
        (None, None) => of_distances(args, console),
    }?;
    sink.write(&png)?;
    sink.finish()
}

/// Gives each ball its cluster, or none.
type Labeller<'a> = dyn Fn(&IndexedBalls) -> Result<Vec<Option<usize>>> + 'a;

fn of_clusters(args: &Plot, console: Console, label: &Labeller<'_>) -> Result<Vec<u8>> {
    let set = open_data(&args.data, console)?.load()?.indexed()?;
    let index = &set.index;
    let (centers, radii) = copy_balls(index)?;
    let mut plane = Plane::through(args, &centers, index.dimension(), index.space().metric)?;
    if args.slice.is_empty() {
        // A thin slice has too few points to show clusters, so all balls are projected onto the
        // plane.
        plane.slice.clear();
    }
    let view = plane.view(args, PANEL_PIXELS)?;
    let labels = label(&set)?;
    let balls = centers.chunks(index.dimension()).zip(radii).zip(&labels);
    let marks = balls.filter_map(|((center, radius), &cluster)| {
        Some(LabelledSection {
            section: plane.ball_section(center, radius, SLICE_PIXELS * view.pixel())?,
            cluster,
        })
    });
    let clusters = labels.iter().flatten().max().map_or(0, |last| last + 1);
    let noise = labels.iter().filter(|label| label.is_none()).count();
    let title =
        format!("{}: {clusters} clusters, {noise} in none (grey){}", name(args), plane.caption());
    picture::cluster_map(&title, &view, &memory::try_collect(marks)?)
}

fn of_density(args: &Plot, console: Console) -> Result<Vec<u8>> {
    let Plot { rank, radius, kernel, .. } = *args;
    let width = match (rank.k, radius) {
        (Some(k), _) => format!("k = {k}"),
        (_, Some(radius)) => format!("radius {radius}"),
        (None, None) => bail!(Usage("--density needs -k or --radius".into())),
    };
    let smoothing = Smoothing { k: rank.k, radius, kernel, tolerance: rank.tolerance };
    let set = open_for_density(&args.data, &smoothing, console)?.load()?.indexed()?;
    let index = &set.index;
    warn_past_half_period(index.space(), "--radius", radius.unwrap_or(0.0), console);
    let plane =
        Plane::through(args, &copy_balls(index)?.0, index.dimension(), index.space().metric)?;
    let measure = |queries: &[f64]| {
        let batch = smoothing.apply(index.queries(queries)?);
        set.search(batch, |batch| batch.density(smoothing.neighborhood())).map(drawable)
    };
    // The balls are not drawn, since they would hide the places where the density is greatest.
    let what = format!("density, {kernel} kernel, {width}");
    console.with_spinner("measuring", || paint(args, &plane, &what, &[], measure))
}

/// The densities within the range of a colour scale. An infinite one is shown as the greatest of the others.
fn drawable(mut densities: Vec<f64>) -> Vec<f64> {
    let greatest =
        densities.iter().copied().filter(|density| density.is_finite()).fold(0.0, f64::max);
    for density in &mut densities {
        *density = if *density < FAINTEST_DENSITY * greatest { 0.0 } else { density.min(greatest) };
    }
    densities
}

fn of_distances(args: &Plot, console: Console) -> Result<Vec<u8>> {
    match (Source::open(&args.data, console)?, args.rank.k) {
        (Source::Data(_), None) => {
            bail!(Usage(
                "a plot of data needs -k, or --radius or --min-cluster-size for clusters".into()
            ))
        }
        (Source::Data(data), Some(k)) => {
            let set = data.load()?.indexed()?;
            heat_map(args, &set, k, args.rank.tolerance.eps.unwrap_or(0.0), console)
        }
        (Source::Diagram(diagram), _) => of_diagram(args, &diagram, console),
    }
}

fn heat_map(
    args: &Plot,
    set: &IndexedBalls,
    k: f64,
    eps: f64,
    console: Console,
) -> Result<Vec<u8>> {
    let index = &set.index;
    let measure = |queries: &[f64]| {
        set.search(index.queries(queries)?.eps(eps), |batch| batch.kth_distances(&[k]))
    };
    // An empty batch checks k. A valid k also shows that there is at least one ball.
    measure(&[])?;
    let (centers, radii) = copy_balls(index)?;
    let plane = Plane::through(args, &centers, index.dimension(), index.space().metric)?;
    let balls = memory::try_collect(centers.chunks(index.dimension()).zip(radii))?;
    console.with_spinner("measuring", || {
        paint(args, &plane, &kth_caption(k, args.data.has_weights()), &balls, measure)
    })
}

fn kth_caption(k: f64, is_weighted: bool) -> String {
    match is_weighted {
        true => format!("radius that holds a weight of {k}"),
        false => format!("distance to the k-th nearest, k = {k}"),
    }
}

/// Draws a heat map of `what` `measure` gives for the pixels, with the outlines of `balls` over it.
fn paint(
    args: &Plot,
    plane: &Plane,
    what: &str,
    balls: &[(&[f64], f64)],
    measure: impl FnOnce(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<u8>> {
    let view = plane.view(args, PANEL_PIXELS)?;
    let numbers =
        measure(&memory::try_collect(view.pixel_centers().flat_map(|at| plane.query_at(at)))?)?;
    let thickness = SLICE_PIXELS * view.pixel();
    let sections = memory::try_collect(
        balls.iter().filter_map(|&(center, radius)| plane.ball_section(center, radius, thickness)),
    )?;
    let title = format!("{}: {what}{}", name(args), plane.caption());
    picture::heat_map(&title, &view, &numbers, &sections)
}

fn of_diagram(args: &Plot, diagram: &Diagram, console: Console) -> Result<Vec<u8>> {
    let summary = diagram.summary();
    check_settings(&summary, args.rank.k, args.rank.tolerance.eps)?;
    let Summary { k, eps, cells, dimension, .. } = summary;
    if let Some(corners) = diagram.field_bounds() {
        let plane = Plane::through(args, &corners.concat(), dimension, diagram.space().metric)?;
        let what = match summary.function {
            Function::KthDistance { k } => kth_caption(k, summary.is_weighted),
            other => other.to_string(),
        };
        return paint(args, &plane, &what, &[], |queries| {
            if summary.function != Function::Own || diagram.distances(queries).is_ok() {
                return Ok(diagram.distances(queries)?);
            }
            // The field covers only a box, and the picture shows its edge in the margin around that.
            let [min, max] = &corners;
            let inside = queries
                .iter()
                .zip(min.iter().zip(max).cycle())
                .map(|(x, (&min, &max))| x.clamp(min, max));
            Ok(diagram.distances(&memory::try_collect(inside)?)?)
        });
    }
    if let Kind::Linear(_) = summary.kind {
        // `to_index` copies the index.
        memory::check_available(INDEX_OVERHEAD * summary.n * (dimension + 1) * size_of::<f64>())?;
    }
    if let Some(index) = diagram.to_index() {
        console.note(
            "this diagram is linear and has no cells, so the picture shows its k-th distance",
        );
        let set = IndexedBalls { index: index.into(), weights: None, rows: RowNumbers::default() };
        return heat_map(args, &set, k as f64, 0.0, console);
    }
    let (mut witnesses, mut tiles) = (Vec::new(), Vec::new());
    try_for_each_cell(diagram, |cell| {
        memory::try_extend(&mut witnesses, cell.witness.iter().copied())
    })?;
    let plane = Plane::through(args, &witnesses, dimension, Metric::Euclidean)?;
    try_for_each_cell(diagram, |cell| memory::try_extend(&mut tiles, plane.cell_section(cell)))?;
    let close = plane.view(args, CLOSE_PANEL_PIXELS)?;
    // Most far cells begin well outside the data, so a second panel steps back to show them.
    let near = tiles.iter().filter(|tile| !tile.is_far).map(|tile| tile.bounds);
    let wide = View::new(
        near.fold(close.bounds(), |all, tile| all.union(&tile)),
        0.15,
        dimension == 1,
        WIDE_PANEL_PIXELS,
    );
    let title = format!("{}: {cells} cells, k = {k}, ε = {eps}{}", name(args), plane.caption());
    picture::cell_map(&title, [close, wide], &tiles)
}

/// Calls `visit` with each cell of `diagram`, until a call fails.
fn try_for_each_cell(
    diagram: &Diagram,
    mut visit: impl FnMut(Cell<'_>) -> Result<(), nearball::Error>,
) -> Result<()> {
    let mut outcome = Ok(());
    diagram.for_each_cell(&mut |cell| {
        if outcome.is_ok() {
            outcome = visit(cell);
        }
    });
    Ok(outcome?)
}

fn name(args: &Plot) -> String {
    args.data.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The plane that a picture shows, which is parallel to the first two axes.
struct Plane {
    dimension: usize,
    metric: Metric,
    /// The plane's coordinate on each axis after the second. If this is empty, every ball is
    /// projected onto the plane.
    slice: Vec<f64>,
    /// The box around the centres' first two coordinates.
    bounds: Aabb<2>,
}

/// The first two coordinates of a point. In one dimension, the second is 0.
fn flat(point: &[f64]) -> [f64; 2] {
    from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

impl Plane {
    /// The plane at `--slice`, or else through the middle of the box around `centers`.
    fn through(args: &Plot, centers: &[f64], dimension: usize, metric: Metric) -> Result<Self> {
        let others = dimension.saturating_sub(2);
        let middle = |axis| {
            let span = Aabb::enclosing(centers.chunks(dimension).map(|center| [center[axis]]));
            span.map_or(0.0, |span| span.center()[0])
        };
        let slice = match args.slice.len() {
            0 => (2..dimension).map(middle).collect(),
            given if given == others => args.slice.clone(),
            _ => bail!(Usage(format!("--slice needs {others} values in dimension {dimension}"))),
        };
        let bounds =
            Aabb::enclosing(centers.chunks(dimension).map(flat)).unwrap_or(Aabb::point([0.0; 2]));
        Ok(Self { dimension, metric, slice, bounds })
    }

    fn view(&self, args: &Plot, pixels: u32) -> Result<View> {
        match args.view[..] {
            [] => Ok(View::new(self.bounds, 0.05, self.dimension == 1, pixels)),
            [x0, y0, x1, y1] if x0 < x1 && y0 < y1 => Ok(View::new(
                Aabb { min: [x0, y0], max: [x1, y1] },
                0.0,
                self.dimension == 1,
                pixels,
            )),
            _ => bail!(Usage("--view needs four numbers, with X0 < X1 and Y0 < Y1".into())),
        }
    }

    /// The coordinates of the query at a point of the picture. On a sphere, a point in the margin
    /// beyond a pole stands for the pole.
    fn query_at(&self, [x, y]: [f64; 2]) -> impl Iterator<Item = f64> {
        let y_limit = if self.metric == Metric::Sphere { 90.0 } else { MAX_MAGNITUDE };
        let place = [x.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE), y.clamp(-y_limit, y_limit)];
        place.into_iter().take(self.dimension).chain(self.slice.iter().copied())
    }

    /// The intersection of a ball with the plane. A ball that misses the plane gives a dot if its
    /// centre is within `thickness` of the plane.
    fn ball_section(&self, center: &[f64], radius: f64, thickness: f64) -> Option<BallSection> {
        let depth =
            length(self.metric, center.iter().skip(2).zip(&self.slice).map(|(x, at)| x - at));
        let in_plane = match self.metric {
            _ if depth > radius => 0.0,
            Metric::Manhattan => radius - depth,
            Metric::Chebyshev => radius,
            _ => (radius.powi(2) - depth.powi(2)).sqrt(),
        };
        let section = BallSection { center: flat(center), radius: in_plane, metric: self.metric };
        (depth <= radius.max(thickness)).then_some(section)
    }

    /// The intersection of a cell's outer box with the plane. If the cell has a hole, the cells in
    /// the hole come later and are painted over it.
    fn cell_section(&self, Cell { min, max, rule, .. }: Cell<'_>) -> Option<CellSection> {
        let is_cut = (2..).zip(&self.slice).all(|(axis, at)| (min[axis]..=max[axis]).contains(at));
        is_cut.then_some(CellSection {
            bounds: Aabb { min: flat(min), max: flat(max) },
            is_far: rule == Rule::Far,
        })
    }

    /// The end of the title, which names the slice and any metric but the Euclidean.
    fn caption(&self) -> String {
        let name = |axis| if self.dimension == 3 { "z".into() } else { format!("x{axis}") };
        let cut = |(axis, &at): (usize, &f64)| {
            format!(", {} = {}", name(axis), picture::label(at, at / 100.0))
        };
        let metric = (self.metric != Metric::Euclidean).then(|| format!(", {}", self.metric));
        metric.into_iter().chain((3..).zip(&self.slice).map(cut)).collect()
    }
}
