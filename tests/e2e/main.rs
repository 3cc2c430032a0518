//! End-to-end tests of the real binary, each with a daemon and a home of its own.
//!
//! Tests that need more than Rust and git are ignored by default. Those named `with_tools_*` need
//! what `.ci/run` installs, and those named `with_data_*` need `SPREN_TEST_DATA`.

mod agents;
mod boundaries;
mod clones;
mod compaction;
mod concurrency;
mod conflicts;
mod context;
mod dataview;
mod editing;
mod faults;
mod filing;
mod gcc;
mod git_notes;
mod git_setups;
mod idle;
mod index;
mod layers;
mod lifecycle;
mod limits;
mod markdown;
mod mcp;
mod memory_graph;
mod messy_files;
mod model;
mod mounts;
mod moving;
mod notifications;
mod power;
mod privacy;
mod project_names;
mod properties;
mod public_data;
mod races;
mod recall;
mod recall_answers;
mod recall_words;
mod repositories;
mod schedule;
mod search;
mod second_brain;
mod service;
mod sync_tools;
mod targets;
mod timeouts;
mod transcript;
mod transcripts;
mod upgrades;
mod vault_moves;
mod watching;
mod working_memory;
mod world;
mod write_properties;
