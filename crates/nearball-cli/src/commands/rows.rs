//! Converts between the ids of an index and the row numbers of the file that it was built from.

/// The rows that `--skip-invalid` dropped, which make ids and row numbers differ. For each such
/// row, in order, the vector holds the number of balls before it.
#[derive(Clone, Default)]
pub(super) struct RowNumbers(Vec<usize>);

impl RowNumbers {
    /// Takes the numbers of the skipped rows, in ascending order.
    pub(super) fn skipping(rows: Vec<usize>) -> Self {
        Self(rows.into_iter().enumerate().map(|(earlier, row)| row - earlier).collect())
    }

    /// The row number of the ball with this id.
    pub(super) fn of(&self, id: usize) -> usize {
        id + self.0.partition_point(|&before| before <= id)
    }

    /// The id of each row, in a file that gave `len` balls. A skipped row gives `None`.
    pub(super) fn ids(&self, len: usize) -> impl Iterator<Item = Option<usize>> {
        let mut ids = (0..len).peekable();
        (0..len + self.skipped()).map(move |row| ids.next_if(|&id| self.of(id) == row))
    }

    /// The numbers of the skipped rows, in ascending order.
    pub(super) fn skipped_rows(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().map(|(earlier, before)| before + earlier)
    }

    /// The number of skipped rows.
    pub(super) fn skipped(&self) -> usize {
        self.0.len()
    }
}
