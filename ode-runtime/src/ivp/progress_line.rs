//! One line on the terminal that shows how far a solve has come.

use std::io::{IsTerminal, Write};
use std::string::String;
use std::time::{Duration, Instant};

/// How long a solve runs before it is shown, and between two drawings. A log gets far fewer than a terminal.
const ON_TERMINAL: Duration = Duration::from_millis(200);
const IN_LOG: Duration = Duration::from_secs(10);
const WIDTH: usize = 24;

pub struct ProgressLine {
    is_terminal: bool,
    /// The time of the first step, and how long after that the line was last drawn.
    start: Option<Instant>,
    drawn: Duration,
}

impl ProgressLine {
    pub fn new() -> Self {
        Self { is_terminal: std::io::stderr().is_terminal(), start: None, drawn: Duration::ZERO }
    }

    /// Draws the line, if that is due. Output that fails is no reason to end a solve.
    pub fn update(&mut self, name: &str, t: f64, fraction: f64, steps: usize) {
        let elapsed = self.start.get_or_insert_with(Instant::now).elapsed();
        if elapsed >= self.drawn + if self.is_terminal { ON_TERMINAL } else { IN_LOG } {
            self.drawn = elapsed;
            let (line, end) = (
                text(name, t, fraction, steps, elapsed),
                if self.is_terminal { "   \r" } else { "\n" },
            );
            let _ = write!(std::io::stderr(), "{line}{end}");
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if self.is_terminal && self.drawn > Duration::ZERO {
            let _ = write!(std::io::stderr(), "{:79}\r", "");
        }
    }
}

fn text(name: &str, t: f64, fraction: f64, steps: usize, elapsed: Duration) -> String {
    let bar = "#".repeat((fraction.clamp(0.0, 1.0) * WIDTH as f64) as usize);
    std::format!(
        "[{bar:WIDTH$}] {:3.0}%  {name} = {t:.3e}  {steps} steps  {:.1} s",
        100.0 * fraction,
        elapsed.as_secs_f64()
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_line_shows_the_share_the_time_and_the_work() {
        let line = super::text("x", 2.5, 0.25, 40, std::time::Duration::from_millis(1500));
        assert_eq!(line, "[######                  ]  25%  x = 2.500e0  40 steps  1.5 s");
    }
}
