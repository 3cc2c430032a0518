//! Text to a parsed note plus its problems, and an edit to new text. No I/O.
//!
//! Everything here works on text with `\n` line ends; [`encoding`] converts from and to a file's
//! own form.

mod blocks;
pub mod canvas;
pub mod cut;
pub mod dates;
pub mod day_names;
pub mod encoding;
pub mod exact;
mod fenced;
mod flaw;
pub mod lines;
pub mod link;
mod link_syntax;
mod markdown;
pub mod marked;
pub mod merge;
pub mod moment;
pub mod outline;
mod parsed;
pub mod properties;
pub mod property_edit;
pub mod recurrence;
pub mod roles;
pub mod secrets;
pub mod section;
pub mod stale_save;
pub mod stamps;
pub mod stated_day;
pub mod statement;
pub mod subpath;
pub mod tags;
pub mod task;
pub mod task_edit;
mod text;
pub mod todo;
pub mod wording;
pub mod written_back;
pub mod yaml;

pub use flaw::{CONFLICT_MARKERS, Flaw};
pub use link_syntax::Link;
pub use markdown::{Heading, ListItem};
pub use parsed::{MAX_BYTES, Note};
pub use properties::Properties;
pub use task::Task;
pub use text::{fold, is_unspaced, one_line};
