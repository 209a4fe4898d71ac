//! Exponential back-off, for a shortcut that pays on some inputs and not on others.
//!
//! Sweeps and packets both let close queries share work. Where that has cost more than it saved, they
//! leave it off for a while, and for longer after each further failure. This sets the speed, and never
//! the truth of an answer.

/// The longest pause, in turns. A shortcut that never pays then wastes one try in 65, and one that
/// begins to pay is found again well within a job of 1,024 queries.
const MAX_PAUSE: usize = 64;

/// When to try a shortcut again.
#[derive(Debug)]
pub(super) struct BackOff {
    /// A failure multiplies the length of the pause by this, and adds one. A success halves it.
    growth: usize,
    /// Whether a failure's pause has the length from before it grew, so that a lone one costs nothing.
    forgives_one: bool,
    pause: usize,
    /// The turns that are left of the current pause.
    turns_left: usize,
}

impl BackOff {
    /// Pauses of 1, 3, 7, … turns.
    pub(super) const DOUBLING: Self =
        Self { growth: 2, forgives_one: false, pause: 0, turns_left: 0 };
    /// Pauses of 0, 1, 5, 21, … turns.
    pub(super) const FORGIVING: Self = Self { growth: 4, forgives_one: true, ..Self::DOUBLING };

    #[inline]
    pub(super) fn is_paused(&self) -> bool {
        self.turns_left > 0
    }

    /// Notes a turn that was taken without the shortcut.
    #[inline]
    pub(super) fn pass_turn(&mut self) {
        self.turns_left = self.turns_left.saturating_sub(1);
    }

    /// Notes a try of the shortcut.
    #[inline]
    pub(super) fn record(&mut self, has_paid: bool) {
        let before = self.pause;
        if has_paid {
            (self.pause, self.turns_left) = (before / 2, 0);
        } else {
            self.pause = (self.growth * before + 1).min(MAX_PAUSE);
            self.turns_left = if self.forgives_one { before } else { self.pause };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_with_each_failure_and_shrink_with_each_success() {
        let pauses = |mut back_off: BackOff| {
            [false, false, false, false, true, false].map(|has_paid| {
                back_off.record(has_paid);
                std::iter::from_fn(|| back_off.is_paused().then(|| back_off.pass_turn())).count()
            })
        };
        assert_eq!(pauses(BackOff::DOUBLING), [1, 3, 7, 15, 0, 15]);
        assert_eq!(pauses(BackOff::FORGIVING), [0, 1, 5, 21, 0, 32]);
    }
}
