//! Sums the pull of gravity by the method of Barnes and Hut: a far node pulls as one mass at its
//! centre of mass, and only the near ones are opened.

use std::array::from_fn;
use std::ops::Range;

use nearball_quadtree::{Error, Node, PointQuadtree, distance};

/// A node is far once its side is under this share of its distance.
const OPENING_ANGLE: f64 = 0.3;

/// A total mass, and the sum of each mass times its position.
#[derive(Clone, Copy)]
struct Lump {
    mass: f64,
    moment: [f64; 3],
}

impl Lump {
    fn of(stars: &[([f64; 3], f64)]) -> Self {
        let moment = from_fn(|axis| stars.iter().map(|(at, mass)| at[axis] * mass).sum());
        Self { mass: stars.iter().map(|(_, mass)| mass).sum(), moment }
    }

    fn add(&mut self, other: &Self) {
        self.mass += other.mass;
        self.moment = from_fn(|axis| self.moment[axis] + other.moment[axis]);
    }
}

struct Galaxy {
    stars: PointQuadtree<3, f64>,
    /// One for each node of the stars' buckets.
    lumps: Vec<Lump>,
}

impl Galaxy {
    /// Calls `pull` with masses that stand for all the stars in `node`, as seen from `place`.
    fn visit(
        &self,
        node: Node<'_, 3, Range<usize>>,
        place: &[f64; 3],
        pull: &mut impl FnMut(&[f64; 3], f64),
    ) {
        let Lump { mass, moment } = self.lumps[node.index()];
        let center = moment.map(|sum| sum / mass);
        if node.cell().side() < OPENING_ANGLE * distance(&center, place) {
            pull(&center, mass);
        } else if node.is_leaf() {
            self.stars.points_in(node.cell()).iter().for_each(|(at, mass)| pull(at, *mass));
        } else {
            node.children().for_each(|child| self.visit(child, place, pull));
        }
    }
}

fn add_pull(force: &mut [f64; 3], place: &[f64; 3], source: &[f64; 3], mass: f64) {
    let strength = mass / distance(place, source).powi(3);
    *force = from_fn(|axis| force[axis] + strength * (source[axis] - place[axis]));
}

fn main() -> Result<(), Error> {
    let spiral = (1..=50_000).map(f64::from).map(|i| {
        let (sin, cos) = (2.4 * i).sin_cos();
        ([i.sqrt() * cos, i.sqrt() * sin, 5.0 * i.sin()], 1.0 + i % 3.0)
    });
    let stars = PointQuadtree::new(spiral)?;
    let galaxy = Galaxy { lumps: stars.fold_up(Lump::of, Lump::add), stars };

    for place in [[100.0, 0.0, 10.0], [0.0, -220.0, 8.0], [900.0, 900.0, 0.0]] {
        let (mut force, mut exact, mut terms) = ([0.0; 3], [0.0; 3], 0);
        galaxy.visit(galaxy.stars.buckets().root(), &place, &mut |source, mass| {
            add_pull(&mut force, &place, source, mass);
            terms += 1;
        });
        for (source, mass) in &galaxy.stars {
            add_pull(&mut exact, &place, source, *mass);
        }
        let error = distance(&force, &exact) / distance(&exact, &[0.0; 3]);
        println!("at {place:?}: {terms} terms for 50,000 stars, off by {:.2}%", 100.0 * error);
        assert!(error < 0.02 && terms < 2500);
    }
    Ok(())
}
