//! The feature `serde`: values come back the same, and what no call could give is refused.

use std::fmt::Debug;

use nearball::avd::Site;
use nearball::quadtree::{Aabb, Cell, CellAddress, Grid, PointQuadtree, Quadtree, Region};
use nearball::{
    Ball, Bracket, Cluster, DensityClusters, Hit, Metric, Neighbor, Neighbors, Pair, Pairs,
};
use nearball_testkit::Layout;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::index;

fn through_json<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

fn assert_kept<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    assert_eq!(through_json(&value), value);
}

fn assert_refused<T: DeserializeOwned + Debug>(text: &str, cause: &str) {
    let message = serde_json::from_str::<T>(text).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn plain_values_come_back_the_same() {
    let index = index(&Layout::Grains.balls::<2>(300, 1));
    let (hit, bounds) = (index.kth_nearest(&[0.5; 2], 99, 0.1).unwrap(), index.bounds().unwrap());
    let pairs = index.centers().pairs(0.05, None).unwrap();
    assert_kept((
        hit,
        hit.bracket(),
        index.nearest(&[0.5; 2], 9, None).unwrap(),
        Metric::Chebyshev,
    ));
    assert_kept((Vec::from_iter(&pairs), pairs, index.centers().nearest(3).unwrap()));
    assert_kept((
        index.centers().spanning_tree(3).unwrap(),
        nearball::Selection::leaves().radius(0.5),
    ));
    assert_kept((index.centers().dbscan(0.02, 3).unwrap(), index.quorum_clusters(50).unwrap()));
    assert_kept((index.ball(7), Site::new([0.1, 0.2], 3.0), Grid::new(-7).unwrap()));
    assert_kept(Region { outer: bounds, hole: Some(Aabb::point(bounds.center())) });
}

#[test]
fn cells_and_trees_come_back_the_same() {
    let points = PointQuadtree::new(Layout::Cauchy.balls::<3>(500, 1)).unwrap();
    assert_eq!(through_json(&points).points(), points.points());

    let cells = points.tree().nodes().map(|node| (*node.cell(), node.index()));
    let tree = Quadtree::new(cells.filter(|(_, index)| index % 3 == 0)).unwrap();
    let nodes = |tree: &Quadtree<3, usize>| {
        Vec::from_iter(tree.nodes().map(|node| (*node.cell(), node.value().copied())))
    };
    assert_eq!(nodes(&through_json(&tree)), nodes(&tree));

    let cell = Grid::new(-1).unwrap().cell(&[1.7]).unwrap();
    assert_eq!(serde_json::to_string(&cell).unwrap(), r#"{"level":-1,"index":[3],"shift":[0]}"#);
    assert_kept(cell.address());
}

#[test]
fn what_is_read_is_checked() {
    assert_refused::<Ball<1>>(r#"{"center":[0],"radius":-1}"#, "a ball needs");
    assert_refused::<Ball<1>>(r#"{"center":[1e200],"radius":1}"#, "a ball needs");
    assert_refused::<Aabb<1>>(r#"{"min":[0,0],"max":[1]}"#, "2 axes were given, in dimension 1");
    assert_refused::<Region<1>>(r#"[[[0],[1]],[[0],[2]]]"#, "hole");
    assert_refused::<Site<1>>("[[0],-1]", "a site needs");
    assert_refused::<Grid>("506", "grid level 506");
    assert_refused::<Cell<1>>("[500,[99],[0]]", "no cell");
    assert_refused::<CellAddress<1>>("[0,[1],[1]]", "no cell");
    assert_refused::<Quadtree<1, u8>>("[[[0,[1],[0]],7],[[0,[1],[0]],8]]", "are the same");
    assert_refused::<PointQuadtree<1, u8>>("[[[0],7],[[1e151],8]]", "point 1");
    assert_refused::<Bracket>("[2,1]", "a bracket needs");
    assert_refused::<Hit>("[0,1,2,1]", "a hit needs");
    assert_refused::<Neighbor>("[0,-1]", "a neighbour needs");
    assert_refused::<Neighbors>("[[0,2],[5],[1]]", "lists need");
    assert_refused::<Neighbors>("[[0,2,1],[5],[1]]", "lists need");
    assert_refused::<Pair>("[0,1,-1]", "a pair needs");
    assert_refused::<Pairs>("[[0],[1,2],[1]]", "pairs need");
    assert_refused::<DensityClusters>("[[null],[true]]", "clusters need");
    assert_refused::<Cluster<1>>("[[0],-1,[]]", "a cluster needs");
}
