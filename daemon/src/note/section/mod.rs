//! Sections under headings: where each ends, which one a name means, and changing its text.

mod edit;
mod ending;
mod extent;
mod gap;
mod names;
mod splice;
#[cfg(test)]
mod tests;

pub use edit::{append, append_creating, demote, ensure, replace};
pub use ending::footer;
pub use extent::Section;
pub use names::{is_same_heading, loosely, plainly, without_block_id};
pub use splice::{Splice, has_open_mark};
