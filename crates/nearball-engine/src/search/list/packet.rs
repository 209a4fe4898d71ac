//! The k nearest points of eight queries that lie close together, one query a lane.
//!
//! The eight share one depth-first search, and each point is measured against all of them at once. Each
//! lane keeps its k + 1 least keys in order. To remember whose key is whose at no further cost, a key is
//! *stamped*: its last 12 bits are replaced by the point's number among those that the search has seen.
//!
//! A stamp changes a key slightly, so a lane is answered only if its keys are clearly apart. Its list is
//! then the only right one, and so equals that of a single search. Other lanes are left to single searches.

use nearball_quadtree::Aabb;

use crate::answer::Neighbor;
use crate::lanes::{Block, Kernel, Lanes, Ranking, WIDTH, lanes_of, prefetch};
use crate::measure::{Limit, Measure, Points, Ruler};
use crate::memory::GrowOrUnwind;
use crate::search::back_off::BackOff;
use crate::search::workspace::{MAX_DEPTH, with_workspace};
use crate::tree::{Child, LEAF_SIZE, Leaf, Tree, View};

/// Past about this k, keeping the keys in order costs more than sharing saves. The Python benchmark's lists
/// for queries in order show that, and are the place to measure the cycles below again.
const MAX_K: usize = 48;
/// The number of points that stamps can tell apart.
const STAMPS: usize = 1 << 12;
/// A stamp moves a key by less than 2⁻⁴⁰ of itself, so keys that are in this ratio once stamped have
/// different distances, in the same order.
const APART: f64 = 1.0 + 1.0 / (1_u64 << 37) as f64;
/// A smaller key is raised to this before it is stamped, since a subnormal number has too few bits.
const TINY: f64 = 1e-290;
/// Stands in a lane that has fewer than k + 1 keys so far. It is above every key.
const EMPTY: f64 = 1e305;

// The cost model, in rough processor cycles. A packet gives up, and later ones pause, where it says that
// single searches are cheaper. To fit it again, regress the time of packets on the three counts of
// `PacketWork`, and that of single searches on k.
/// A packet opens a node: it bounds the children from the box of the queries, and ranks them.
const CYCLES_PER_NODE: usize = 60;
/// A packet measures a leaf's 16 points against its eight queries.
const CYCLES_PER_LEAF: usize = 130;
/// A packet inserts one point in its lanes: a fixed part, and a part for every two of the k ranks.
const CYCLES_PER_INSERTION: usize = 6;
const CYCLES_PER_TWO_RANKS: usize = 3;
/// A single search: a fixed part for the way down, and a part for each item of its list.
const CYCLES_PER_SEARCH: usize = 450;
const CYCLES_PER_LISTED_ITEM: usize = 160;
/// A packet gives up once it has cost as much as this number of single searches, twice what it replaces.
const SEARCHES_TO_GIVE_UP: usize = 2 * WIDTH;

/// A block that lies in one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct AlignedBlock(Block);

/// The keys of a leaf's points before they were stamped, and their ids.
#[derive(Debug, Default)]
#[repr(C, align(64))]
struct LeafKeys {
    keys: [Block; LEAF_SIZE],
    ids: [u32; LEAF_SIZE],
}

/// The memory that a run of packets reuses, and the answers to the last of them.
#[derive(Debug)]
pub struct Packet {
    /// The k + 1 least stamped keys of each lane.
    least: Vec<AlignedBlock>,
    /// The leaves that the last search has measured, in order. A stamp is a place among their points.
    seen: Vec<LeafKeys>,
    path: Vec<PacketPathNode>,
    /// The greatest key that each lane may list.
    limits: Block,
    /// The mask of the lanes that have an answer.
    answered: u8,
    back_off: BackOff,
}

impl Default for Packet {
    fn default() -> Self {
        Self {
            least: Vec::new(),
            seen: Vec::new(),
            path: Vec::new(),
            limits: Block::default(),
            answered: 0,
            // One packet that spans a jump in the order of the queries says little about the next.
            back_off: BackOff::FORGIVING,
        }
    }
}

impl Packet {
    /// The number of queries in a packet.
    pub const LEN: usize = WIDTH;

    /// Limits the list of the next query in `lane`.
    #[inline]
    pub fn set_limit(&mut self, lane: usize, limit: Limit) {
        self.limits[lane] = limit.inner;
    }

    /// Appends the list of the query in `lane`, and says whether there was one.
    #[inline]
    pub fn append(&self, lane: usize, list: &mut Vec<Neighbor>) -> bool {
        let is_answered = (self.answered >> lane) & 1 == 1;
        let k = if is_answered { self.least.len() - 1 } else { 0 };
        list.reserve_or_unwind(k);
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
    pub fn nearest_in_packet(&self, packet: &mut Packet, queries: &[f64], k: usize) {
        packet.answered = 0;
        let is_plain = matches!(self.measure, Measure::Squared) && self.periods.is_none();
        if const { D > 3 } {
            return;
        }
        if !is_plain || k > MAX_K || packet.back_off.is_paused() {
            return packet.back_off.pass_turn();
        }
        packet.least.clear();
        packet.least.resize(k + 1, AlignedBlock([EMPTY; WIDTH]));
        packet.path.resize(MAX_DEPTH, PacketPathNode::default());
        let mut work = PacketWork { k, ..PacketWork::default() };
        let queries = queries.as_chunks().0;
        self.isa.run(PacketSearch { tree: self.tree, queries, packet, work: &mut work });
        with_workspace(|workspace| workspace.work += (work.nodes + work.leaves) as u64);
        packet.back_off.record(work.is_within_cost_of(packet.answered.count_ones() as usize));
    }
}

/// What a packet's search has done so far. It sets the speed, and never an answer.
#[derive(Clone, Copy, Default)]
struct PacketWork {
    k: usize,
    nodes: usize,
    leaves: usize,
    insertions: usize,
}

impl PacketWork {
    /// Whether it has cost no more than this number of single `searches` would.
    #[inline(always)]
    fn is_within_cost_of(self, searches: usize) -> bool {
        let per_insertion = CYCLES_PER_INSERTION + CYCLES_PER_TWO_RANKS * self.k / 2;
        let spent = CYCLES_PER_NODE * self.nodes
            + CYCLES_PER_LEAF * self.leaves
            + per_insertion * self.insertions;
        spent <= searches * (CYCLES_PER_SEARCH + CYCLES_PER_LISTED_ITEM * self.k)
    }
}

/// A node on the path of a packet's search.
#[derive(Clone, Copy, Debug, Default)]
struct PacketPathNode {
    node: usize,
    /// The least key of each child from the box around the queries.
    lows: Block,
    /// The order of the children, by their keys from the middle of that box.
    ranking: Ranking,
    /// The mask of the children that have yet to be searched or ruled out.
    waiting: u8,
}

struct PacketSearch<'a, const D: usize> {
    tree: &'a Tree<D>,
    queries: &'a [[f64; D]],
    packet: &'a mut Packet,
    work: &'a mut PacketWork,
}

impl<const D: usize> Kernel for PacketSearch<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { tree, queries, packet, work } = self;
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
        // No key above a lane's cutoff can be among its k least, or too close to them to be told apart.
        let mut cutoffs = limits;
        let (mut child, mut depth, mut farthest) =
            (Child::Node(0), 0, l.splat(greatest(l, limits)));
        'search: loop {
            match child {
                Child::Node(node) => {
                    work.nodes += 1;
                    let boxes = tree.nodes[node].boxes(l);
                    let lows = l.store(ruler.bounds(around, boxes)[0]);
                    let ranking = Ranking::new(l, ruler.bounds([middle; 2], boxes)[0]);
                    packet.path[depth] = PacketPathNode { node, lows, ranking, waiting: u8::MAX };
                    depth += 1;
                }
                Child::Leaf(_)
                    if !work.is_within_cost_of(SEARCHES_TO_GIVE_UP)
                        || work.leaves == STAMPS / LEAF_SIZE =>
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
                    let visit = LeafVisit { ruler, queries: points, leaf, number: work.leaves };
                    work.insertions += packet.take_leaf(visit, cutoffs);
                    work.leaves += 1;
                    cutoffs =
                        l.min(limits, l.mul(l.load(&packet.least[work.k - 1].0), l.splat(APART)));
                    farthest = l.splat(greatest(l, cutoffs));
                }
            }
            // Back up to the deepest node with a child that matters to some lane, and take the nearest.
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
        for [AlignedBlock(before), AlignedBlock(after)] in packet.least.array_windows() {
            let (before, after) = (l.load(before), l.load(after));
            packet.answered &=
                l.lt(l.mul(before, l.splat(APART)), after) | l.le(l.splat(EMPTY), after);
        }
    }
}

/// A leaf that a packet's queries are about to measure.
#[derive(Clone, Copy)]
struct LeafVisit<'a, L: Lanes, const D: usize> {
    ruler: Ruler<'a, L, D>,
    queries: Points<L, D>,
    leaf: &'a Leaf<D>,
    /// The number of leaves that the packet has measured before this one.
    number: usize,
}

impl<L: Lanes, const D: usize> LeafVisit<'_, L, D> {
    /// The keys of one of the leaf's points.
    #[inline(always)]
    fn keys(&self, place: usize) -> L::Vector {
        self.ruler.keys(self.queries, self.leaf.splat_center(self.ruler.lanes, place))
    }

    /// `keys` with the stamp of the point at `place`. The keys of an unused place stay NaN.
    #[inline(always)]
    fn stamped(&self, place: usize, keys: L::Vector) -> L::Vector {
        let (l, stamp) = (self.ruler.lanes, self.number * LEAF_SIZE + place);
        l.stamp(l.max(l.splat(TINY), keys), STAMPS as u64 - 1, stamp as u64)
    }
}

impl Packet {
    /// Inserts a leaf's points, at least those within some lane's cutoff. Gives the number of insertions
    /// that count as work.
    #[inline(always)]
    fn take_leaf<L: Lanes, const D: usize>(
        &mut self,
        visit: LeafVisit<'_, L, D>,
        cutoffs: L::Vector,
    ) -> usize {
        let l = visit.ruler.lanes;
        if visit.number == self.seen.len() {
            self.grow();
        }
        let seen = &mut self.seen[visit.number];
        seen.ids = visit.leaf.ids;
        // At k = 1 both keys stay in registers, and inserting every point costs less than testing it.
        if let [AlignedBlock(first), AlignedBlock(second)] = &mut self.least[..] {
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
            for AlignedBlock(rank) in &mut self.least {
                let own = l.load(rank);
                (*rank, before) = (l.store(l.min(own, l.max(before, key))), own);
            }
        }
        taken.count_ones() as usize
    }

    #[cold]
    fn grow(&mut self) {
        self.seen.push(LeafKeys::default());
    }
}

#[inline(always)]
fn greatest<L: Lanes>(l: L, values: L::Vector) -> f64 {
    -l.reduce_min(l.sub(l.splat(0.0), values))
}
