//! The bar that a terminal shows while the first index is built.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// A shorter wait needs no explaining.
const DELAY: Duration = Duration::from_secs(1);

pub struct Progress {
    start: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn start() -> Self {
        Self { start: Instant::now(), bar: None }
    }

    /// Without a total, the daemon only says that it is at work.
    pub fn show(&mut self, done: usize, total: usize) {
        if total == 0 || self.start.elapsed() < DELAY || !io::stderr().is_terminal() {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("Indexing {bar:30} {pos}/{len} files")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::no_length().with_style(style)
        });
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    }
}
