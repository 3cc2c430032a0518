//! When jobs are due, running one at a time, and desktop notifications. The jobs themselves are
//! with the commands and systems that they belong to.

pub mod notify;
mod report;
mod running;
pub mod schedule;

pub use report::Report;
pub use running::Running;
