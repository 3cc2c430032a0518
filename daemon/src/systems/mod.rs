//! The memory systems. Each has a folder, with its own commands and jobs, and a line below.

pub mod gcc;
pub mod git_notes;
pub mod memory_graph;
pub mod other_tools;
pub mod second_brain;
pub mod working_memory;

use crate::commands::Systems;

pub const ALL: Systems = Systems(&[
    &working_memory::WorkingMemory,
    &second_brain::SecondBrain,
    &git_notes::GitNotesMemory,
    &gcc::GccMemory,
    &memory_graph::GraphMemory,
    &other_tools::OtherTools,
]);

#[cfg(feature = "fuzzing")]
pub mod parsers {
    pub use crate::systems::gcc::entries as gcc;
    pub use crate::systems::working_memory::compaction::extract::findings;
}
