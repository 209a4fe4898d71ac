//! `nearball plot`: cuts a plane through the data or the diagram, and samples it.

use std::array::from_fn;

use anyhow::{Result, bail};
use nearball::diagram::{Rule, Summary};
use nearball::quadtree::{Aabb, MAX_MAGNITUDE};
use nearball_dynamic::{Cell, Diagram, Metric};
use nearball_engine::room::{Gather, Grow};

use super::dbscan;
use super::indexed::Indexed;
use super::rows::RowNumbers;
use super::source::{Loaded, Source, check_settings, open_data};
use crate::args::{Plot, Usage};
use crate::console::Console;
use crate::output::Sink;
use crate::picture::{self, Mark, Section, Tile, View, length};

pub(super) fn run(args: &Plot, mut sink: Sink, console: Console) -> Result<()> {
    args.data.check_whole("k", args.rank.k)?;
    args.data.check_whole("--min-count", Some(args.density.min_count))?;
    let png = match args.radius {
        Some(radius) => of_clusters(args, radius, console),
        None => of_distances(args, console),
    }?;
    sink.write(&png)?;
    sink.finish()
}

fn of_clusters(args: &Plot, radius: f64, console: Console) -> Result<Vec<u8>> {
    let set =
        Loaded::read(&args.data, open_data(&args.data, console)?, console)?.indexed(&args.data)?;
    let index = &set.index;
    let (centers, radii) = index.to_balls();
    let mut plane = Plane::through(args, &centers, index.dimension())?;
    if args.slice.is_empty() {
        // A thin slice has too few points to show clusters, so all are seen from above.
        plane.slice.clear();
    }
    let view = plane.view(args, 960)?;
    let labels = dbscan::find(&set, radius, args.density, console)?.labels;
    let balls = centers.chunks(index.dimension()).zip(radii).zip(&labels);
    let marks = balls.filter_map(|((center, radius), &cluster)| {
        Some(Mark { section: plane.cut(center, radius, 3.0 * view.pixel())?, cluster })
    });
    let clusters = labels.iter().flatten().max().map_or(0, |last| last + 1);
    let noise = labels.iter().filter(|label| label.is_none()).count();
    let title =
        format!("{}: {clusters} clusters, {noise} in none (grey){}", name(args), plane.caption());
    picture::cluster_map(&title, &view, marks.gather())
}

fn of_distances(args: &Plot, console: Console) -> Result<Vec<u8>> {
    match (Source::open(&args.data, console)?, args.rank.k) {
        (Source::Data(_), None) => {
            bail!(Usage("a plot of data needs -k, or --radius for clusters".into()))
        }
        (Source::Data(data), Some(k)) => {
            let set = Loaded::read(&args.data, *data, console)?.indexed(&args.data)?;
            heat_map(args, &set, k, args.rank.tolerance.eps.unwrap_or(0.0), console)
        }
        (Source::Diagram(diagram), _) => of_diagram(args, &diagram, console),
    }
}

fn heat_map(args: &Plot, set: &Indexed, k: f64, eps: f64, console: Console) -> Result<Vec<u8>> {
    let index = &set.index;
    let measure = |queries: &[f64]| set.kth_distances(index.queries(queries)?.eps(eps), &[k]);
    // An empty batch checks k, and so that there are balls.
    measure(&[])?;
    let (centers, radii) = index.to_balls();
    let plane = Plane::through(args, &centers, index.dimension())?;
    let balls = centers.chunks(index.dimension()).zip(radii).gather();
    console.while_busy("measuring", || paint(args, &plane, k, &balls, measure))
}

/// A heat map of what `measure` gives for the pixels, under the sections of `balls`.
fn paint(
    args: &Plot,
    plane: &Plane,
    k: f64,
    balls: &[(&[f64], f64)],
    measure: impl FnOnce(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<u8>> {
    let view = plane.view(args, 960)?;
    let distances = measure(&view.pixel_centers().flat_map(|at| plane.lift(at)).gather())?;
    let sections = balls
        .iter()
        .filter_map(|&(center, radius)| plane.cut(center, radius, 3.0 * view.pixel()))
        .gather();
    let what = match args.data.has_weights() {
        true => "radius that holds a weight of",
        false => "distance to the k-th nearest, k =",
    };
    let title = format!("{}: {what} {k}{}", name(args), plane.caption());
    picture::heat_map(&title, &view, &distances, &sections)
}

fn of_diagram(args: &Plot, diagram: &Diagram, console: Console) -> Result<Vec<u8>> {
    let summary = diagram.summary();
    check_settings(&summary, args.rank.k, args.rank.tolerance.eps)?;
    let Summary { k, eps, cells, dimension, .. } = summary;
    if let Some(corners) = diagram.field_bounds() {
        let plane = Plane::through(args, &corners.concat(), dimension)?;
        return paint(args, &plane, k as f64, &[], |queries| Ok(diagram.kth_distances(queries)?));
    }
    if let Some(index) = diagram.to_index() {
        console.note(
            "this diagram is linear and has no cells, so the picture shows its k-th distance",
        );
        let set = Indexed { index, weights: None, rows: RowNumbers::default() };
        return heat_map(args, &set, k as f64, 0.0, console);
    }
    let (mut witnesses, mut tiles) = (Vec::new(), Vec::new());
    diagram.for_each_cell(&mut |cell| witnesses.put_all(cell.witness.iter().copied()));
    let plane = Plane::through(args, &witnesses, dimension)?;
    diagram.for_each_cell(&mut |cell| tiles.put_all(plane.tile(cell)));
    let close = plane.view(args, 800)?;
    // Most far cells begin well outside the data, so a second panel steps back to show them.
    let near = tiles.iter().filter(|tile| !tile.is_far).map(|tile| tile.bounds);
    let wide = View::new(
        near.fold(close.bounds(), |all, tile| all.union(&tile)),
        0.15,
        dimension == 1,
        520,
    );
    let title = format!("{}: {cells} cells, k = {k}, ε = {eps}{}", name(args), plane.caption());
    picture::cell_map(&title, [close, wide], &tiles)
}

fn name(args: &Plot) -> String {
    args.data.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The plane of the first two axes.
struct Plane {
    dimension: usize,
    metric: Metric,
    /// Where it cuts the other axes.
    slice: Vec<f64>,
    /// The extent of the balls in it.
    bounds: Aabb<2>,
}

/// The first two coordinates. A line has 0 for the second.
fn flat(point: &[f64]) -> [f64; 2] {
    from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

impl Plane {
    fn through(args: &Plot, centers: &[f64], dimension: usize) -> Result<Self> {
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
        Ok(Self { dimension, metric: args.data.metric, slice, bounds })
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

    /// The query at a place in the picture. The margin past a pole shows the pole.
    fn lift(&self, [x, y]: [f64; 2]) -> impl Iterator<Item = f64> {
        let y_limit = if self.metric == Metric::Sphere { 90.0 } else { MAX_MAGNITUDE };
        let place = [x.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE), y.clamp(-y_limit, y_limit)];
        place.into_iter().take(self.dimension).chain(self.slice.iter().copied())
    }

    /// A ball's section, or a dot if it comes within `thickness`.
    fn cut(&self, center: &[f64], radius: f64, thickness: f64) -> Option<Section> {
        let depth =
            length(self.metric, center.iter().skip(2).zip(&self.slice).map(|(x, at)| x - at));
        let in_plane = match self.metric {
            _ if depth > radius => 0.0,
            Metric::Manhattan => radius - depth,
            Metric::Chebyshev => radius,
            _ => (radius.powi(2) - depth.powi(2)).sqrt(),
        };
        let section = Section { center: flat(center), radius: in_plane, metric: self.metric };
        (depth <= radius.max(thickness)).then_some(section)
    }

    /// A cell's section. Its hole is left to the cells that follow it.
    fn tile(&self, Cell { min, max, rule, .. }: Cell<'_>) -> Option<Tile> {
        let is_cut = (2..).zip(&self.slice).all(|(axis, at)| (min[axis]..=max[axis]).contains(at));
        is_cut.then_some(Tile {
            bounds: Aabb { min: flat(min), max: flat(max) },
            is_far: rule == Rule::Far,
        })
    }

    fn caption(&self) -> String {
        let name = |axis| if self.dimension == 3 { "z".into() } else { format!("x{axis}") };
        let cut = |(axis, &at): (usize, &f64)| {
            format!(", {} = {}", name(axis), picture::label(at, at / 100.0))
        };
        let metric = (self.metric != Metric::Euclidean).then(|| format!(", {}", self.metric));
        metric.into_iter().chain((3..).zip(&self.slice).map(cut)).collect()
    }
}
