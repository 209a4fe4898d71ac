//! The rows of a file, some of which may have been skipped.

/// Turns the index's ids into the file's row numbers, which differ after `--skip-invalid`.
/// It holds, for each skipped row, the number of balls before it.
#[derive(Clone, Default)]
pub(super) struct RowNumbers(Vec<usize>);

impl RowNumbers {
    /// From the numbers of the skipped rows, ascending.
    pub(super) fn skipping(rows: Vec<usize>) -> Self {
        Self(rows.into_iter().enumerate().map(|(earlier, row)| row - earlier).collect())
    }

    pub(super) fn of(&self, id: usize) -> usize {
        id + self.0.partition_point(|&before| before <= id)
    }

    /// Each row's id among `len` balls. A skipped row has none, and keeps the rest in step.
    pub(super) fn ids(&self, len: usize) -> impl Iterator<Item = Option<usize>> {
        let mut ids = (0..len).peekable();
        (0..len + self.skipped()).map(move |row| ids.next_if(|&id| self.of(id) == row))
    }

    pub(super) fn skipped(&self) -> usize {
        self.0.len()
    }
}
