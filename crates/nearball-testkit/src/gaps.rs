//! The oracle for pairs and DBSCAN. It works from a table of every *gap*: the distance between two
//! balls' surfaces, or 0 if the balls meet.

/// The gap between each ball of one set and each of another.
pub struct Gaps {
    /// A row for each ball of the first set.
    pub rows: Vec<Vec<f64>>,
    /// Whether both sets are the same set. Each pair then counts once, and no ball pairs with
    /// itself.
    pub is_single: bool,
}

impl Gaps {
    /// The pairs within `radius` with their gaps, in order of their ids.
    pub fn within(&self, radius: f64) -> impl Iterator<Item = (usize, usize, f64)> {
        self.rows.iter().enumerate().flat_map(move |(i, row)| {
            let others = row.iter().enumerate().skip(if self.is_single { i + 1 } else { 0 });
            others.filter(move |(_, gap)| **gap <= radius).map(move |(j, &gap)| (i, j, gap))
        })
    }

    /// Each ball's cluster, and whether the ball is a core, by a flood fill from each core in turn.
    pub fn dbscan(&self, radius: f64, min_count: usize) -> (Vec<Option<usize>>, Vec<bool>) {
        self.weighted_dbscan(radius, min_count as f64, &vec![1.0; self.rows.len()])
    }

    /// [`Self::dbscan`], where a core needs a weight of `least` within `radius`. The weights must
    /// be whole numbers, so that their sums are exact.
    pub fn weighted_dbscan(
        &self,
        radius: f64,
        least: f64,
        weights: &[f64],
    ) -> (Vec<Option<usize>>, Vec<bool>) {
        let ids = 0..self.rows.len();
        let near = |i: usize| ids.clone().filter(move |&j| self.rows[i][j] <= radius);
        let is_core: Vec<_> =
            ids.clone().map(|i| near(i).map(|j| weights[j]).sum::<f64>() >= least).collect();
        let (mut labels, mut clusters) = (vec![None; ids.len()], 0..);
        for seed in ids.clone().filter(|&seed| is_core[seed]) {
            if labels[seed].is_some() {
                continue;
            }
            let (label, mut waiting) = (clusters.next(), vec![seed]);
            while let Some(core) = waiting.pop() {
                for ball in near(core) {
                    if labels[ball].is_none() {
                        labels[ball] = label;
                        waiting.extend(is_core[ball].then_some(ball));
                    }
                }
            }
        }
        (labels, is_core)
    }
}
