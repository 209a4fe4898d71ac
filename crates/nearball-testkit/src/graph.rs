//! The oracle for spanning trees and HDBSCAN. It works on the full matrix of lengths: by Prim's algorithm, and by cutting
//! the graph level by level.

use crate::{Gaps, Weighed};

/// A complete graph.
pub struct Graph {
    /// The length of the edge between each two items.
    pub lengths: Vec<Vec<f64>>,
}

/// The options of HDBSCAN's selection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    /// Whether to take the leaves, and not the most stable clusters.
    pub takes_leaves: bool,
    /// Splits below this are undone.
    pub radius: f64,
    /// Whether the root may be chosen.
    pub allows_single: bool,
}

impl Gaps {
    /// The graph of mutual reachability. The weights must be whole numbers, so that their sums are exact.
    pub fn reachability(&self, min_count: f64, weights: &[f64]) -> Graph {
        let cores: Vec<_> =
            self.rows.iter().map(|row| Weighed::new(row, weights).kth(min_count)).collect();
        let row = |(gaps, own): (&Vec<f64>, &f64)| {
            gaps.iter().zip(&cores).map(|(gap, other)| gap.max(*own).max(*other)).collect()
        };
        Graph { lengths: self.rows.iter().zip(&cores).map(row).collect() }
    }
}

impl Graph {
    /// Asserts that `edges` are a minimum spanning tree, in ascending order and each with its lower id first.
    pub fn assert_spanning_tree(&self, edges: impl Iterator<Item = (usize, usize, f64)>) {
        let (mut groups, mut lengths): (Vec<_>, _) =
            ((0..self.lengths.len()).collect(), Vec::new());
        for (i, j, length) in edges {
            let (kept, replaced) = (groups[i], groups[j]);
            assert!(i < j && kept != replaced, "{i} and {j} are out of order, or close a cycle");
            assert_eq!(length, self.lengths[i][j], "between {i} and {j}");
            groups.iter_mut().filter(|group| **group == replaced).for_each(|group| *group = kept);
            lengths.push(length);
        }
        assert!(lengths == self.prim(), "the lengths are not the least");
    }

    /// The ascending lengths in a minimum spanning tree.
    fn prim(&self) -> Vec<f64> {
        let mut outside: Vec<_> =
            (1..self.lengths.len()).map(|id| (self.lengths[0][id], id)).collect();
        let mut lengths = Vec::new();
        while let Some(at) =
            (0..outside.len()).min_by(|&a, &b| outside[a].0.total_cmp(&outside[b].0))
        {
            let (length, added) = outside.swap_remove(at);
            outside.iter_mut().for_each(|(least, id)| *least = least.min(self.lengths[added][*id]));
            lengths.push(length);
        }
        lengths.sort_by(f64::total_cmp);
        lengths
    }

    /// The parts of `items` that edges shorter than `level` connect.
    pub fn parts(&self, mut items: Vec<usize>, level: f64) -> Vec<Vec<usize>> {
        let mut parts = Vec::new();
        while let Some(seed) = items.pop() {
            let (mut part, mut done) = (vec![seed], 0);
            while let Some(&from) = part.get(done) {
                part.extend(items.extract_if(.., |&mut to| self.lengths[from][to] < level));
                done += 1;
            }
            parts.push(part);
        }
        parts
    }

    /// The label and the probability of each item.
    pub fn hdbscan(&self, min_size: usize, choice: Choice) -> (Vec<Option<usize>>, Vec<f64>) {
        let n = self.lengths.len();
        let (mut levels, mut exits) = (self.prim(), vec![0.0; n]);
        levels.dedup();
        let root = self.follow((0..n).collect(), f64::INFINITY, &levels, min_size, &mut exits);
        let allows_root = choice.allows_single && n >= min_size;
        let mut chosen = if allows_root && root.is_chosen(choice) {
            vec![&root]
        } else {
            root.children.iter().flat_map(|child| child.choose(choice)).collect()
        };
        if choice.takes_leaves && root.children.is_empty() {
            chosen.clear();
        }
        chosen.sort_by_key(|cluster| cluster.items.iter().min());

        let (mut labels, mut probabilities) = (vec![None; n], vec![0.0; n]);
        for (label, cluster) in chosen.into_iter().enumerate() {
            let last = if choice.radius > 0.0 { choice.radius } else { cluster.death };
            for &id in
                cluster.items.iter().filter(|&&id| cluster.items.len() < n || exits[id] <= last)
            {
                labels[id] = Some(label);
                probabilities[id] =
                    if exits[id] <= cluster.death { 1.0 } else { cluster.death / exits[id] };
            }
        }
        (labels, probabilities)
    }

    /// Follows a cluster down the ascending `levels`, and notes where each item leaves its last cluster.
    fn follow(
        &self,
        items: Vec<usize>,
        birth: f64,
        levels: &[f64],
        min_size: usize,
        exits: &mut [f64],
    ) -> Cluster {
        let mut cluster =
            Cluster { items: items.clone(), death: 0.0, stability: 0.0, children: Vec::new() };
        let mut alive = items;
        for (at, &level) in levels.iter().enumerate().rev() {
            let (mut large, small): (Vec<_>, Vec<_>) =
                self.parts(alive, level).into_iter().partition(|part| part.len() >= min_size);
            alive = if large.len() == 1 { large.remove(0) } else { Vec::new() };
            for &id in small.iter().chain(&large).flatten() {
                cluster.stability += 1.0 / level - 1.0 / birth;
                exits[id] = level;
            }
            if alive.is_empty() {
                cluster.death = level;
                let child = |part| self.follow(part, level, &levels[..at], min_size, exits);
                cluster.children = large.into_iter().map(child).collect();
                break;
            }
        }
        cluster
    }
}

struct Cluster {
    items: Vec<usize>,
    death: f64,
    stability: f64,
    children: Vec<Cluster>,
}

impl Cluster {
    fn best_inside(&self) -> f64 {
        self.children.iter().map(|child| child.stability.max(child.best_inside())).sum()
    }

    /// Whether this cluster is taken, if none of its ancestors is. Its children are born at its death.
    fn is_chosen(&self, choice: Choice) -> bool {
        let is_stable =
            !choice.takes_leaves && self.stability >= self.best_inside() * (1.0 - 1e-12);
        self.children.is_empty() || is_stable || self.death < choice.radius
    }

    fn choose(&self, choice: Choice) -> Vec<&Self> {
        if self.is_chosen(choice) {
            return vec![self];
        }
        self.children.iter().flat_map(|child| child.choose(choice)).collect()
    }
}
