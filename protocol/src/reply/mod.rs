//! What the daemon answers. Each of these is what `--json` prints.

mod daemon;
mod reading;
mod writing;

pub use daemon::*;
pub use reading::*;
pub use writing::*;
