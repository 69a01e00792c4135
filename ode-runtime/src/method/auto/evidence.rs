//! Weighing a sign that sound solves show too, but not for long.

/// An attempt without the sign cancels this many with it. Evidence therefore grows only while more
/// than three quarters of the attempts show the sign, yet survives a poor estimate now and then.
pub const CONTRARY: usize = 3;

/// For how long a sign has persisted, in attempts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    pub attempts: usize,
}

impl Evidence {
    /// Takes in a check that stands for the last `attempts` attempts.
    #[inline(always)]
    pub fn observe(&mut self, seen: bool, attempts: usize) {
        self.attempts = if seen {
            self.attempts.saturating_add(attempts)
        } else {
            self.attempts.saturating_sub(attempts.saturating_mul(CONTRARY))
        };
    }
}
