//! Cells, grids and trees against linear scans.

mod cells;
#[cfg(target_os = "linux")]
mod no_std;
mod searches;

use std::collections::BTreeSet;

use nearball_quadtree::{Aabb, Cell, Error, Grid, PointQuadtree, Quadtree, Region, distance};
use nearball_testkit::{Layout, seeded, uniform_points};
use proptest::prelude::*;

/// Both signs, every scale, and plenty of exact ties with cell faces.
fn coordinate() -> impl Strategy<Value = f64> {
    prop_oneof![
        (-8..8).prop_map(|i| f64::from(i) / 4.0),
        -2.0..2.0,
        (-1.0..1.0, -320..150).prop_map(|(x, power): (f64, i32)| x * 10_f64.powf(power.into())),
        (-3..3).prop_map(|i| 1e20 + f64::from(i) * 16384.0),
        (-3..3).prop_map(|i| f64::from(i) * 5e-324),
    ]
}

fn point() -> impl Strategy<Value = [f64; 2]> {
    [coordinate(), coordinate()]
}

fn cell() -> impl Strategy<Value = Cell<2>> {
    let level = prop_oneof![-3..3, -1074..506];
    (point(), level).prop_map(|(point, level)| Grid::new(level).unwrap().cell(&point).unwrap())
}

fn cells() -> impl Strategy<Value = BTreeSet<Cell<2>>> {
    prop::collection::btree_set(cell(), 0..40)
}

fn labelled(cells: &BTreeSet<Cell<2>>) -> Quadtree<2, Cell<2>> {
    Quadtree::new(cells.iter().rev().map(|&cell| (cell, cell))).unwrap()
}

fn smallest_around<'a>(cells: &'a BTreeSet<Cell<2>>, inner: &Cell<2>) -> Option<&'a Cell<2>> {
    cells.iter().filter(|cell| cell.encloses(inner)).min_by_key(|cell| cell.level())
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_point_is_in_its_cell_and_in_one_child(point in point(), level in -1073..506) {
        let cell = Grid::new(level).unwrap().cell(&point).unwrap();
        prop_assert!(cell.contains(&point));
        prop_assert!(cell.corner().iter().all(|x| x % cell.side() == 0.0));
        prop_assert_eq!(cell.children().filter(|child| child.contains(&point)).count(), 1);
        prop_assert!(cell.children().all(|child| child.parent() == Some(cell) && cell < child));
        prop_assert!(cell.children().is_sorted());
    }

    #[test]
    fn the_last_bit_of_a_column_says_which_half_it_is(point in point(), level in -1074..506) {
        let grid = Grid::new(level).unwrap();
        let cell = grid.cell(&point).unwrap();
        let upper = point.map(|x| grid.column(x) % 2 == 1);
        prop_assert_eq!(cell.parent().unwrap().child(upper), Some(cell));
        prop_assert_eq!(grid.cell_with_corner(&cell.corner()), Some(cell));
        prop_assert_eq!(grid.cell_with_corner(&point).is_some(), point == cell.corner());
    }

    #[test]
    fn join_is_the_first_common_ancestor(a in cell(), b in cell()) {
        let mut ancestors = std::iter::successors(Some(a), Cell::parent);
        prop_assert_eq!(Some(a.join(&b)), ancestors.find(|cell| cell.encloses(&b)));
    }

    #[test]
    fn cell_queries_match_a_scan(given in cells(), probes in cells()) {
        let tree = labelled(&given);
        tree.check().unwrap();
        prop_assert!(tree.nodes().len() <= (2 * given.len()).max(1));
        prop_assert!(tree.nodes().filter_map(|node| node.value()).eq(&given));
        let nodes: BTreeSet<_> = tree.nodes().map(|node| *node.cell()).collect();
        for probe in probes.iter().chain(&given) {
            let found = tree.query(probe);
            prop_assert_eq!(Some(found.enclosing.cell()), smallest_around(&nodes, probe));
            let below = found.enclosed.into_iter().flat_map(|node| node.subtree());
            let inside = nodes.iter().filter(|node| probe.encloses(node));
            prop_assert!(below.map(|node| node.cell()).eq(inside));
        }
    }

    #[test]
    fn overlay_reads_both_trees(a in cells(), b in cells(), point in point()) {
        let (left, right) = (labelled(&a), labelled(&b));
        let both = left.overlay(&right).unwrap();
        both.check().unwrap();
        let expected = |cell| (smallest_around(&a, &cell), smallest_around(&b, &cell));
        for node in both.nodes() {
            prop_assert_eq!(node.value(), Some(&expected(*node.cell())));
        }
        let located = both.locate(&point).unwrap().value();
        prop_assert_eq!(located, Some(&expected(Cell::of_point(&point).unwrap())));
    }

    #[test]
    fn points_in_a_cell_match_a_scan(points in prop::collection::vec(point(), 0..60), cell in cell()) {
        let tree = PointQuadtree::new(points.iter().copied().zip(0..)).unwrap();
        tree.tree().check().unwrap();
        let found: BTreeSet<usize> = tree.points_in(&cell).iter().map(|entry| entry.1).collect();
        prop_assert!(found.into_iter().eq((0..points.len()).filter(|&i| cell.contains(&points[i]))));
    }

    #[test]
    fn box_and_ball_queries_match_a_scan(
        points in prop::collection::vec(point(), 0..300),
        a in point(),
        b in point(),
        cell in cell(),
    ) {
        let tree = PointQuadtree::new(points.iter().copied().zip(0..)).unwrap();
        tree.buckets().check().unwrap();
        let order = |(point, id): &([f64; 2], usize)| (Cell::of_point(point).unwrap(), *id);
        prop_assert!(tree.points().is_sorted_by_key(order));
        let scan = |holds: &dyn Fn(&[f64; 2]) -> bool| -> Vec<_> {
            tree.points().iter().filter(|entry| holds(&entry.0)).collect()
        };
        prop_assert!(tree.points_in(&cell).iter().eq(scan(&|point| cell.contains(point))));
        for b in points.iter().take(3).chain([&b]) {
            let (bounds, radius) = (Aabb::enclosing([a, *b]).unwrap(), distance(&a, b));
            prop_assert_eq!(tree.points_in_box(&bounds), Ok(scan(&|point| bounds.contains(point))));
            for (center, radius) in [(a, radius), (*b, 0.0), (*b, f64::INFINITY)] {
                let expected = scan(&|point| distance(&center, point) <= radius);
                prop_assert_eq!(tree.points_in_ball(&center, radius), Ok(expected));
            }
        }
    }

    #[test]
    fn realizing_nodes_stand_for_each_cell_of_the_approximation(
        given in cells(),
        a in point(),
        b in point(),
        delta in 0.1..4.0,
    ) {
        let (tree, shape) = (labelled(&given), Aabb::enclosing([a, b]).unwrap());
        prop_assume!(distance(&a, &b) > 1e-150);
        let cover = Grid::approximate(&shape, delta).unwrap();
        let found = tree.realize(&shape, Grid::approximating(&shape, delta).unwrap()).unwrap();
        let nodes: BTreeSet<_> = tree.nodes().map(|node| *node.cell()).collect();
        let highest = cover.iter().filter_map(|cell| nodes.iter().find(|node| cell.encloses(node)));
        prop_assert!(found.inside.iter().map(|node| node.cell()).eq(highest));

        let around: Vec<_> = found.around.iter().map(|node| node.cell()).collect();
        prop_assert!(around.is_sorted_by(|a, b| a < b) && around.len() <= 2 * cover.len() + 16);
        prop_assert!(around.iter().all(|node| cover.iter().any(|cell| node.encloses(cell))));
        for cell in cover.iter().filter(|cell| !nodes.contains(cell)) {
            prop_assert!(around.contains(&smallest_around(&nodes, cell).unwrap()));
        }
    }

    #[test]
    fn grid_approximation_covers_with_few_small_cells(a in point(), b in point(), delta in 0.1..2.0) {
        let shape = Aabb::enclosing([a, b]).unwrap();
        prop_assume!(distance(&a, &b) > 1e-150);
        let cover = Grid::approximate(&shape, delta).unwrap();
        prop_assert!(cover.is_sorted_by(|a, b| a < b));
        prop_assert!(cover.len() as f64 <= (2.0 + 3.0 / delta).powi(2));
        for cell in &cover {
            prop_assert!(cell.bounds().intersection(&shape).is_some());
            prop_assert!(cell.side() * 2_f64.sqrt() <= delta * distance(&a, &b) * (1.0 + 1e-12));
        }
        for inside in [a, b, [a[0], b[1]], shape.center()] {
            prop_assert!(cover.iter().any(|cell| cell.contains(&inside)));
        }
    }

    #[test]
    fn box_bounds_hold_without_a_margin(a in point(), b in point(), from in point()) {
        let bounds = Aabb::enclosing([a, b]).unwrap();
        let range = bounds.nearest_distance(&from)..=bounds.farthest_distance(&from);
        for inside in [a, b, bounds.center()] {
            prop_assert!(range.contains(&distance(&from, &inside)));
        }
    }
}

fn locates_every_point<const D: usize>() {
    for layout in Layout::ALL {
        let balls = layout.balls::<D>(700, 1);
        let tree = PointQuadtree::new(balls.iter().map(|ball| ball.0).zip(0..)).unwrap();
        tree.tree().check().unwrap();
        for (id, (center, _)) in balls.iter().enumerate() {
            let range = tree.tree().locate(center).unwrap().value().unwrap();
            let pile = &tree.points()[range.clone()];
            assert!(pile.iter().all(|entry| entry.0 == *center), "{layout:?}");
            assert!(pile.iter().any(|entry| entry.1 == id), "{layout:?}");
        }
    }
}

#[test]
fn every_point_is_located_in_every_dimension() {
    nearball_testkit::in_every_dimension!(locates_every_point);
}

#[test]
fn a_cell_in_the_gap_of_a_compressed_edge_finds_the_node_above() {
    let cell = |level, x| Grid::new(level).unwrap().cell(&[x]).unwrap();
    let tree = Quadtree::new([(cell(-3, 0.5), "large"), (cell(-9, 0.61), "small")]).unwrap();
    let found = tree.query(&cell(-7, 0.54));
    assert_eq!(found.enclosing.value(), Some(&"large"));
    assert!(found.enclosed.is_none());
}

#[test]
fn realizing_a_shape_takes_logarithmic_steps_in_a_deep_tree() {
    let chain = (-1000..500).map(|level| (Grid::new(level).unwrap().cell(&[0.0]).unwrap(), ()));
    let tree = Quadtree::new(chain).unwrap();
    for power in -140..140 {
        let shape = Aabb { min: [10_f64.powi(power)], max: [3.0 * 10_f64.powi(power)] };
        let found = tree.realize(&shape, Grid::approximating(&shape, 0.1).unwrap()).unwrap();
        assert!(!found.around.is_empty() && found.steps <= 120, "{} steps", found.steps);
    }
}

#[test]
fn the_whole_tree_costs_memory_only_once_it_is_asked_for() {
    let tree = PointQuadtree::new(uniform_points::<2>(5000, 1).into_iter().zip(0_u64..)).unwrap();
    let before = tree.memory_usage();
    assert_eq!(before, 5000 * 24 + tree.buckets().memory_usage());
    let whole = tree.tree().memory_usage();
    assert_eq!(tree.memory_usage(), before + whole);
}

#[test]
fn a_region_is_as_far_as_the_open_walls_of_its_hole() {
    let span = |min, max| Aabb { min: [min], max: [max] };
    let region = Region { outer: span(0.0, 8.0), hole: Some(span(0.0, 4.0)) };
    assert_eq!(region.nearest_distance(&[1.0]), 4_f64.next_up() - 1.0);
    assert_eq!(region.nearest_distance(&[5.0]), 0.0);
    assert!(region.contains(&[5.0]) && !region.contains(&[4.0]) && !region.contains(&[9.0]));
}

#[test]
fn bad_input_is_named() {
    let error = PointQuadtree::new([([0.0, 0.0], ()), ([1.0, f64::NAN], ())]).unwrap_err();
    assert_eq!(error.to_string(), "point 1: coordinate 1 is NaN, not a finite number");
    let repeated = Quadtree::new([(Cell::<1>::ROOT, ()), (Cell::ROOT, ())]);
    assert_eq!(repeated.unwrap_err(), Error::RepeatedCell(0, 1));
    assert_eq!(Grid::new(506), Err(Error::Level(506)));
    assert_eq!(Grid::approximate(&Aabb::point([0.0]), 0.0), Err(Error::Delta(0.0)));
    assert!(Grid::approximate(&Aabb::point([f64::NAN]), 1.0).is_err());
    let tree = PointQuadtree::new([([0.0], ())]).unwrap();
    assert_eq!(tree.points_in_ball(&[0.0], -1.0), Err(Error::Radius(-1.0)));
    assert!(tree.points_in_ball(&[0.0], f64::NAN).is_err());
    assert!(tree.points_in_box(&Aabb::point([f64::NAN])).is_err());
    assert_eq!(tree.points_in_box(&Aabb { min: [1.0], max: [-1.0] }), Ok(vec![]));
    let line = Aabb { min: [1.0], max: [2.0] };
    assert!(matches!(Grid::approximate(&line, 1e-9), Err(Error::TooManyCells(_))));
}
