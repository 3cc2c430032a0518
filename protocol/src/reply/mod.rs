//! What the daemon answers. Each of these is what `--json` prints.

mod browsing;
mod daemon;
mod reading;
mod repository;
mod writing;

pub use browsing::*;
pub use daemon::*;
pub use reading::*;
pub use repository::*;
pub use writing::*;
