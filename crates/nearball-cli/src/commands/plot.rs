//! `nearball plot`: cuts a plane through the data or the diagram, and samples it.

use std::array::from_fn;

use anyhow::{Result, bail};
use nearball::diagram::{DiagramCell, Rule};
use nearball::quadtree::Aabb;
use nearball::{Ball, BallIndex, Diagram};

use super::in_dimension;
use super::source::{Source, check_settings, load_diagram, read_index};
use crate::args::{Plot, Usage};
use crate::console::Console;
use crate::input::Reader;
use crate::output::{Sink, check_distinct};
use crate::picture::{self, Tile, View};

pub(super) fn run(args: &Plot, console: Console) -> Result<()> {
    check_distinct(&[Some(&args.data.path)], &[Some(&args.output)])?;
    let png = match (Source::open(&args.data, console)?, args.k) {
        (Source::Data(_), None) => bail!(Usage("a plot of data needs -k".into())),
        (Source::Data(data), Some(k)) => {
            in_dimension!(data.dimension(), of_data(args, k, *data, console))
        }
        (Source::Diagram(dimension), _) => in_dimension!(dimension, of_diagram(args, console)),
    }?;
    let mut sink = Sink::new(Some(&args.output))?;
    sink.write(&png)?;
    sink.finish()
}

fn of_data<const D: usize>(
    args: &Plot,
    k: usize,
    data: Reader,
    console: Console,
) -> Result<Vec<u8>> {
    let (index, _) = read_index::<D>(&args.data, data)?;
    heat_map(args, &index, k, args.eps.unwrap_or(0.0), console)
}

fn heat_map<const D: usize>(
    args: &Plot,
    index: &BallIndex<D>,
    k: usize,
    eps: f64,
    console: Console,
) -> Result<Vec<u8>> {
    // An empty batch checks k, and so that there are balls.
    index.kth_nearest_batch(&[], k, eps)?;
    let plane = Plane::through(args, index.balls())?;
    let view = plane.view(args, 960)?;
    let queries: Vec<_> = view.pixel_centers().map(|at| plane.lift(at)).collect();
    let hits = console.while_busy("measuring", || index.kth_nearest_batch(&queries, k, eps))?;
    let distances: Vec<_> = hits.iter().map(|hit| hit.distance).collect();
    let discs: Vec<_> =
        index.balls().filter_map(|ball| plane.cut(&ball, 3.0 * view.pixel())).collect();
    let title = format!("{}: distance to the k-th nearest, k = {k}{}", name(args), plane.caption());
    picture::heat_map(&title, &view, &distances, &discs)
}

fn of_diagram<const D: usize>(args: &Plot, console: Console) -> Result<Vec<u8>> {
    let diagram: Diagram<D> = load_diagram(&args.data)?;
    check_settings(&diagram, args.k, args.eps)?;
    let (k, eps, cells) = (diagram.k(), diagram.eps(), diagram.summary().cells);
    if let Some(index) = diagram.as_index() {
        console.note(
            "this diagram is linear and has no cells, so the picture shows its k-th distance",
        );
        return heat_map(args, index, k, 0.0, console);
    }
    let plane = Plane::through(args, diagram.cells().map(|cell| cell.witness))?;
    let tiles: Vec<_> = diagram.cells().filter_map(|cell| plane.tile(&cell)).collect();
    let close = plane.view(args, 800)?;
    // Most far cells begin well outside the data, so a second panel steps back to show them.
    let near = tiles.iter().filter(|tile| !tile.is_far).map(|tile| tile.bounds);
    let wide =
        View::new(near.fold(close.bounds(), |all, tile| all.union(&tile)), 0.15, D == 1, 520);
    let title = format!("{}: {cells} cells, k = {k}, ε = {eps}{}", name(args), plane.caption());
    picture::cell_map(&title, [close, wide], &tiles)
}

fn name(args: &Plot) -> String {
    args.data.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The plane of the first two axes, through a point.
struct Plane<const D: usize> {
    origin: [f64; D],
    /// The extent of the balls in it.
    bounds: Aabb<2>,
}

/// The first two coordinates. A line has 0 for the second.
fn flat<const D: usize>(point: &[f64; D]) -> [f64; 2] {
    from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

impl<const D: usize> Plane<D> {
    fn through(args: &Plot, balls: impl Iterator<Item = Ball<D>>) -> Result<Self> {
        let centers =
            Aabb::enclosing(balls.map(|ball| ball.center)).unwrap_or(Aabb::point([0.0; D]));
        let mut origin = centers.center();
        let others = &mut origin[D.min(2)..];
        if args.slice.len() == others.len() {
            others.copy_from_slice(&args.slice);
        } else if !args.slice.is_empty() {
            bail!(Usage(format!("--slice needs {} values in dimension {D}", others.len())));
        }
        Ok(Self { origin, bounds: Aabb { min: flat(&centers.min), max: flat(&centers.max) } })
    }

    fn view(&self, args: &Plot, pixels: u32) -> Result<View> {
        match args.view[..] {
            [] => Ok(View::new(self.bounds, 0.05, D == 1, pixels)),
            [x0, y0, x1, y1] if x0 < x1 && y0 < y1 => {
                Ok(View::new(Aabb { min: [x0, y0], max: [x1, y1] }, 0.0, D == 1, pixels))
            }
            _ => bail!(Usage("--view needs four numbers, with X0 < X1 and Y0 < Y1".into())),
        }
    }

    fn lift(&self, at: [f64; 2]) -> [f64; D] {
        from_fn(|axis| at.get(axis).map_or(self.origin[axis], |x| x.clamp(-1e150, 1e150)))
    }

    /// A ball's section, or a dot if it comes within `thickness`.
    fn cut(&self, ball: &Ball<D>, thickness: f64) -> Option<Ball<2>> {
        let center = flat(&ball.center);
        let depth = Ball::point(ball.center).distance(&self.lift(center));
        (depth <= ball.radius.max(thickness))
            .then(|| Ball::new(center, (ball.radius.powi(2) - depth.powi(2)).max(0.0).sqrt()))
    }

    /// A cell's section. Its hole is left to the cells that follow it.
    fn tile(&self, cell: &DiagramCell<D>) -> Option<Tile> {
        let outer = cell.region.outer;
        let bounds = Aabb { min: flat(&outer.min), max: flat(&outer.max) };
        let is_cut =
            (2..D).all(|axis| (outer.min[axis]..=outer.max[axis]).contains(&self.origin[axis]));
        is_cut.then_some(Tile { bounds, is_far: cell.rule == Rule::Far })
    }

    fn caption(&self) -> String {
        let name = |axis| if D == 3 { "z".into() } else { format!("x{}", axis + 1) };
        (2..D)
            .map(|axis| {
                format!(
                    ", {} = {}",
                    name(axis),
                    picture::label(self.origin[axis], self.origin[axis] / 100.0)
                )
            })
            .collect()
    }
}
