//! The shortest edge that one job knows for each component.

use crate::memory::{self, GrowOrUnwind};

/// The components whose edges a job keeps at hand. Neighbouring components have neighbouring numbers, so few of those
/// that a job is working on share a place.
const PLACES: usize = 512;

/// An edge between two positions, and the key of its length.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) key: f64,
    /// The item that has searched, and the item that it has found.
    pub(super) ends: [u32; 2],
}

impl Edge {
    /// Stands for no edge, and is longer than any.
    pub(super) const NONE: Self = Self { key: f64::INFINITY, ends: [u32::MAX; 2] };

    /// Becomes `other`, if that is shorter.
    #[inline]
    pub(super) fn shorten(&mut self, other: Self) {
        if other.key < self.key {
            *self = other;
        }
    }
}

/// The edges from earlier rounds, which all jobs share, and the shorter ones that this job has found.
///
/// A table of all components in each job would cost more than its searches. So a job has a small one, in which a
/// component may displace another. That only weakens the other's bound, as its edge is kept in a list.
pub(super) struct Bounds<'a> {
    known: &'a [Edge],
    /// At `component % PLACES`, a component and its edge.
    recent: Vec<(usize, Edge)>,
    displaced: Vec<Edge>,
}

impl<'a> Bounds<'a> {
    const UNUSED: usize = usize::MAX;

    pub(super) fn new(known: &'a [Edge]) -> Self {
        let recent = memory::filled_or_unwind((Self::UNUSED, Edge::NONE), PLACES);
        Self { known, recent, displaced: Vec::new() }
    }

    /// The key that an edge out of `component` has to beat.
    #[inline(always)]
    pub(super) fn of(&self, component: usize) -> f64 {
        let (owner, edge) = &self.recent[component % PLACES];
        if *owner == component { edge.key } else { self.known[component].key }
    }

    /// Records an edge out of `component`, if it beats the bound.
    #[inline(always)]
    pub(super) fn offer(&mut self, component: usize, edge: Edge) {
        if edge.key >= self.of(component) {
            return;
        }
        let (owner, old) =
            std::mem::replace(&mut self.recent[component % PLACES], (component, edge));
        if owner != component && owner != Self::UNUSED {
            self.displaced.push_or_unwind(old);
        }
    }

    /// The recorded edges that may be the shortest of their components.
    pub(super) fn into_edges(mut self) -> Vec<Edge> {
        let used = self.recent.into_iter().filter(|&(owner, _)| owner != Self::UNUSED);
        self.displaced.extend_or_unwind(used.map(|(_, edge)| edge));
        self.displaced
    }
}
