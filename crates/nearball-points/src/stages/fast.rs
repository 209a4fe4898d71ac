//! The stages' traits for [`PointIndex`], so that the paper's searches can run on the fast index's
//! tree.

use nearball_engine::{Bracket, Group, counted};

use super::{CenterCell, CenterCells, CenterRanks, Counter, by_cells};
use crate::error::{Error, Item, check_point, check_range};
use crate::index::PointIndex;

impl<const D: usize> CenterCells<D> for PointIndex<D> {
    fn center_count(&self) -> usize {
        self.len()
    }

    fn cells_near(
        &self,
        query: &[f64; D],
        radius: f64,
        _: &mut usize,
    ) -> Result<Vec<CenterCell<D>>, Error> {
        check_range(radius, 0.0)?;
        check_point(Item::Query, query)?;
        if self.is_periodic() {
            return Err(Error::Periodic("a search by cells"));
        }
        let mut cells = Vec::new();
        self.tree
            .split_cell(self.tree.root_handle(), &mut |group, key| cells.push(cell_of(group, key)));
        Ok(cells)
    }

    fn split(&self, cell: &CenterCell<D>, parts: &mut Vec<CenterCell<D>>) {
        self.tree.split_cell(cell.key, &mut |group, key| parts.push(cell_of(group, key)));
    }

    fn member(&self, cell: &CenterCell<D>) -> Option<(usize, CenterCell<D>)> {
        let (single, key) = self.tree.first_item(cell.key)?;
        Some((single.id?, cell_of(single, key)))
    }
}

impl<const D: usize> CenterRanks<D> for PointIndex<D> {
    fn kth_center(&self, query: &[f64; D], k: usize, work: &mut usize) -> Result<Bracket, Error> {
        // The index's own search measures to the balls, and this stage must measure to their
        // centres.
        if self.tree.has_radii() {
            return by_cells::kth_center(self, query, k, work);
        }
        let (bracket, opened) = counted(|| self.estimate(query, k));
        *work += opened;
        bracket
    }
}

impl<const D: usize> Counter<D> for PointIndex<D> {
    fn count_within(
        &self,
        query: &[f64; D],
        radius: f64,
        delta: f64,
        work: &mut usize,
    ) -> Result<usize, Error> {
        let (count, opened) = counted(|| self.count(query, radius, delta));
        *work += opened;
        count
    }
}

fn cell_of<const D: usize>(group: Group<D>, key: u64) -> CenterCell<D> {
    let Group { centers, min_radius, max_radius, count, .. } = group;
    CenterCell { centers, min_radius, max_radius, count, key }
}
