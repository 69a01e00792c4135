//! Leaving the inlined path for the cases that it leaves out, and coming back to it.

use super::stepper::History;

/// The steps of the first detour. Each later one is twice as long, so that a problem which is hard
/// throughout restarts its method only a few times.
const FIRST_PATIENCE: usize = 4;

/// Whether the steps are being taken on the general path.
#[derive(Clone, Copy, Debug, Default)]
pub struct Detour {
    /// The steps that are left before the inlined path is tried again; `None` while on that path.
    remaining: Option<usize>,
    taken: u32,
}

impl Detour {
    /// Begins a detour, because the inlined path has failed.
    pub fn begin(&mut self) {
        self.remaining = Some(FIRST_PATIENCE << self.taken.min(24));
        self.taken += 1;
    }

    /// Whether the last attempt was on the general path.
    #[inline(always)]
    pub fn is_active(&self) -> bool {
        self.remaining.is_some()
    }

    /// Ends the detour before an attempt, if the reason for it has gone and it is time. A multistep method
    /// would lose its history, so it comes back only when it starts afresh in any case.
    pub fn ends(&mut self, history: History, is_ordinary: bool, multistep: bool) -> bool {
        let Some(remaining) = &mut self.remaining else { return true };
        *remaining = remaining.saturating_sub(usize::from(history == History::Continue));
        let is_time = match history {
            History::Restart => true,
            History::Continue => *remaining == 0 && !multistep,
            History::Retry => false,
        };
        self.remaining.take_if(|_| is_time && is_ordinary).is_some()
    }
}
