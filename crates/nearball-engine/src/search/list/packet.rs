//! The k nearest points of eight queries that lie close together, one query a lane.
//!
//! They share one walk through the tree, and each point is measured against all at once. A lane keeps
//! its k + 1 least keys in order, each *stamped*: its last bits name the point. That blurs the keys, so
//! a lane is answered only if its own are clearly apart. Its list is then the only right one, and so the
//! same as a single search's, to which the other lanes are left.

use nearball_quadtree::Aabb;

use crate::answer::Neighbor;
use crate::lanes::{Block, Kernel, Lanes, Ranking, WIDTH, lanes_of, prefetch};
use crate::measure::{Limit, Measure, Points, Ruler};
use crate::room::Grow;
use crate::search::frontier::{MAX_DEPTH, with_frontier};
use crate::tree::{Child, LEAF_SIZE, Leaf, Tree, View};

/// Past this k, keeping the keys in order costs more than sharing saves.
const MAX_K: usize = 48;
/// The points that stamps can name.
const STAMPS: usize = 1 << 12;
/// A stamp moves a key by less than 2⁻⁴⁰ of itself, so keys that are in this ratio once stamped have
/// different distances, in the same order.
const APART: f64 = 1.0 + 1.0 / (1_u64 << 37) as f64;
/// Lesser keys are stamped as this, since they have too few bits.
const TINY: f64 = 1e-290;
/// Above every key.
const EMPTY: f64 = 1e305;
/// The most packets that are passed up after one has not paid.
const MAX_PAUSE: usize = 64;

/// A block that lies in one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Aligned(Block);

/// The exact keys and the ids of a leaf's points.
#[derive(Debug, Default)]
#[repr(C, align(64))]
struct Seen {
    keys: [Block; LEAF_SIZE],
    ids: [u32; LEAF_SIZE],
}

/// The workspace of a row of packets, and the answers to the last.
#[derive(Debug, Default)]
pub struct Packet {
    /// The k + 1 least stamped keys of each lane.
    least: Vec<Aligned>,
    /// A stamp is a place among the points of these.
    seen: Vec<Seen>,
    path: Vec<Level>,
    limits: Block,
    /// The mask of the lanes that have an answer.
    answered: u8,
    /// The packets to pass up now, and after the next that does not pay.
    skipped: usize,
    pause: usize,
}

impl Packet {
    /// The queries in a packet.
    pub const LEN: usize = WIDTH;

    /// Limits the list of the next query in `lane`.
    #[inline]
    pub fn limit(&mut self, lane: usize, limit: Limit) {
        self.limits[lane] = limit.inner;
    }

    /// Appends the list of the query in `lane`, and says whether there was one.
    #[inline]
    pub fn append(&self, lane: usize, list: &mut Vec<Neighbor>) -> bool {
        let is_answered = (self.answered >> lane) & 1 == 1;
        let k = if is_answered { self.least.len() - 1 } else { 0 };
        list.make_room(k);
        for stamped in
            self.least[..k].iter().map(|keys| keys.0[lane]).take_while(|&key| key < EMPTY)
        {
            let stamp = stamped.to_bits() as usize % STAMPS;
            let (seen, point) = (&self.seen[stamp / LEAF_SIZE], stamp % LEAF_SIZE);
            let key = seen.keys[point][lane];
            if key <= self.limits[lane] {
                list.push(Neighbor { id: seen.ids[point] as usize, distance: key.sqrt() });
            }
        }
        is_answered
    }
}

impl<const D: usize> View<'_, D> {
    /// Tries to find the `k` nearest items within the limits of [`Packet::LEN`] queries, which stand
    /// end to end. It answers none unless they are among Euclidean points in open space, in few
    /// dimensions, and packets have been paying.
    pub fn fill(&self, packet: &mut Packet, queries: &[f64], k: usize) {
        packet.answered = 0;
        let is_plain = matches!(self.measure, Measure::Squared) && self.periods.is_none();
        if const { D > 3 } {
            return;
        }
        if !is_plain || k > MAX_K || packet.skipped > 0 {
            packet.skipped = packet.skipped.saturating_sub(1);
            return;
        }
        packet.least.clear();
        packet.least.resize(k + 1, Aligned([EMPTY; WIDTH]));
        packet.path.resize(MAX_DEPTH, Level::default());
        let mut effort = Effort { k, ..Effort::default() };
        let queries = queries.as_chunks().0;
        self.isa.run(Search { tree: self.tree, queries, packet, effort: &mut effort });
        with_frontier(|frontier| frontier.work += (effort.nodes + effort.leaves) as u64);

        // One that spans a jump in the queries' order says little about the next.
        let has_paid = effort.pays_for(packet.answered.count_ones() as usize);
        packet.skipped = if has_paid { 0 } else { packet.pause };
        packet.pause =
            if has_paid { packet.pause / 2 } else { (4 * packet.pause + 1).min(MAX_PAUSE) };
    }
}

/// What a packet has taken. It sets the speed, and never an answer.
#[derive(Clone, Copy, Default)]
struct Effort {
    k: usize,
    nodes: usize,
    leaves: usize,
    stamped: usize,
}

impl Effort {
    /// Whether it is less than that of so many single searches, in about cycles.
    #[inline(always)]
    fn pays_for(self, searches: usize) -> bool {
        60 * self.nodes + 130 * self.leaves + (6 + 3 * self.k / 2) * self.stamped
            <= searches * (450 + 160 * self.k)
    }
}

/// A node on the way down.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    node: usize,
    /// The least key of each child from the box around the queries.
    lows: Block,
    /// By their keys from the middle of that box.
    ranking: Ranking,
    waiting: u8,
}

struct Search<'a, const D: usize> {
    tree: &'a Tree<D>,
    queries: &'a [[f64; D]],
    packet: &'a mut Packet,
    effort: &'a mut Effort,
}

impl<const D: usize> Kernel for Search<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { tree, queries, packet, effort } = self;
        let mut columns = [[0.0; WIDTH]; D];
        for (lane, query) in queries[..WIDTH].iter().enumerate() {
            (0..D).for_each(|axis| columns[axis][lane] = query[axis]);
        }
        let points = l.load_all(&columns);
        let (mut around, mut middle) = ([points; 2], points);
        for axis in 0..D {
            let (min, max) = (l.reduce_min(points[axis]), greatest(l, points[axis]));
            (around[0][axis], around[1][axis]) = (l.splat(min), l.splat(max));
            middle[axis] = l.splat(0.5 * (min + max));
        }
        let (ruler, limits) = (Ruler::<L, D>::plain(l), l.load(&packet.limits));
        // No key above a lane's cutoff can be among its least, or near them.
        let mut cutoffs = limits;
        let (mut child, mut depth, mut farthest) =
            (Child::Node(0), 0, l.splat(greatest(l, limits)));
        'search: loop {
            match child {
                Child::Node(node) => {
                    effort.nodes += 1;
                    let boxes = tree.nodes[node].boxes(l);
                    let lows = l.store(ruler.bounds(around, boxes)[0]);
                    let ranking = Ranking::new(l, ruler.bounds([middle; 2], boxes)[0]);
                    packet.path[depth] = Level { node, lows, ranking, waiting: u8::MAX };
                    depth += 1;
                }
                Child::Leaf(_)
                    if !effort.pays_for(2 * WIDTH) || effort.leaves == STAMPS / LEAF_SIZE =>
                {
                    return;
                }
                Child::Leaf(leaf) => {
                    // Queries in order mostly go on to the next leaf.
                    if let Some(next) = tree.leaves.get(leaf + 1) {
                        next.centers.as_flattened().iter().for_each(|block| prefetch(block));
                        prefetch(&next.ids);
                    }
                    let leaf = &tree.leaves[leaf];
                    let visit = Visit { ruler, queries: points, leaf, number: effort.leaves };
                    effort.stamped += packet.take(visit, cutoffs);
                    effort.leaves += 1;
                    cutoffs =
                        l.min(limits, l.mul(l.load(&packet.least[effort.k - 1].0), l.splat(APART)));
                    farthest = l.splat(greatest(l, cutoffs));
                }
            }
            // On to the nearest child that matters to some lane, of the deepest node that has one.
            child = loop {
                let Some(deepest) = depth.checked_sub(1) else { break 'search };
                let level = &mut packet.path[deepest];
                let waiting = level.waiting & l.le(l.load(&level.lows), farthest);
                if waiting == 0 {
                    depth = deepest;
                    continue;
                }
                let lane = level.ranking.first_of(waiting);
                level.waiting = waiting & !(1 << lane);
                let Aabb { min, max } = tree.child_extent(level.node, lane).centers;
                let [lows, _] = ruler.bounds([points; 2], [l.splat_all(&min), l.splat_all(&max)]);
                if l.le(lows, cutoffs) != 0 {
                    break tree.link(level.node, lane).child();
                }
            };
        }
        packet.answered = u8::MAX;
        for [Aligned(before), Aligned(after)] in packet.least.array_windows() {
            let (before, after) = (l.load(before), l.load(after));
            packet.answered &=
                l.lt(l.mul(before, l.splat(APART)), after) | l.le(l.splat(EMPTY), after);
        }
    }
}

/// A leaf before a packet's queries.
#[derive(Clone, Copy)]
struct Visit<'a, L: Lanes, const D: usize> {
    ruler: Ruler<'a, L, D>,
    queries: Points<L, D>,
    leaf: &'a Leaf<D>,
    /// How many leaves the packet has taken before.
    number: usize,
}

impl<L: Lanes, const D: usize> Visit<'_, L, D> {
    /// The keys of one of the leaf's points.
    #[inline(always)]
    fn keys(&self, place: usize) -> L::Vector {
        self.ruler.keys(self.queries, self.leaf.spread(self.ruler.lanes, place))
    }

    /// An unused place has keys of NaN, and keeps them.
    #[inline(always)]
    fn stamped(&self, place: usize, keys: L::Vector) -> L::Vector {
        let (l, stamp) = (self.ruler.lanes, self.number * LEAF_SIZE + place);
        l.stamp(l.max(l.splat(TINY), keys), STAMPS as u64 - 1, stamp as u64)
    }
}

impl Packet {
    /// Takes in a leaf's points, at least those within some lane's cutoff, and gives the number that
    /// it ranked one by one.
    #[inline(always)]
    fn take<L: Lanes, const D: usize>(
        &mut self,
        visit: Visit<'_, L, D>,
        cutoffs: L::Vector,
    ) -> usize {
        let l = visit.ruler.lanes;
        if visit.number == self.seen.len() {
            self.grow();
        }
        let seen = &mut self.seen[visit.number];
        seen.ids = visit.leaf.ids;
        // Two keys stay in registers, where to rank a point costs less than to test it.
        if let [Aligned(first), Aligned(second)] = &mut self.least[..] {
            let (mut least, mut next) = (l.load(first), l.load(second));
            for (place, keys) in seen.keys.iter_mut().enumerate() {
                *keys = l.store(visit.keys(place));
                let key = visit.stamped(place, l.load(keys));
                (least, next) = (l.min(key, least), l.min(l.max(least, key), next));
            }
            (*first, *second) = (l.store(least), l.store(next));
            return 0;
        }
        let mut taken = 0_u16;
        for (place, keys) in seen.keys.iter_mut().enumerate() {
            *keys = l.store(visit.keys(place));
            taken |= u16::from(l.le(l.load(keys), cutoffs) != 0) << place;
        }
        for place in lanes_of(taken) {
            let key = visit.stamped(place, l.load(&seen.keys[place % LEAF_SIZE]));
            // Each rank keeps its own key, or takes the new one, or that of the rank before it.
            let mut before = l.splat(0.0);
            for Aligned(rank) in &mut self.least {
                let own = l.load(rank);
                (*rank, before) = (l.store(l.min(own, l.max(before, key))), own);
            }
        }
        taken.count_ones() as usize
    }

    #[cold]
    fn grow(&mut self) {
        self.seen.push(Seen::default());
    }
}

#[inline(always)]
fn greatest<L: Lanes>(l: L, values: L::Vector) -> f64 {
    -l.reduce_min(l.sub(l.splat(0.0), values))
}
