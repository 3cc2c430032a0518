//! The commands that work in every vault. They know the memory systems only through [`System`].

pub mod activity;
pub mod browse;
pub mod classify;
pub mod context;
pub mod conversations;
pub mod create;
pub mod daily;
pub mod doctor;
pub mod edit;
pub mod forget;
pub mod idle;
pub mod init;
pub mod jobs;
mod link_problems;
pub mod mentions;
mod move_folder;
pub mod read;
pub mod relocate;
pub mod remember;
pub mod rename;
pub mod repositories;
pub mod review;
pub mod route;
pub mod search;
mod services;
mod stated;
mod system;
pub mod tasks;
pub mod templates;
mod unindexed_links;

use spren_protocol::{Error, Result};

pub use services::{Call, FollowUp, Occasion, Services, Shown};
pub use system::{System, Systems};

/// Refuses text that says nothing.
pub fn require_text<'a>(what: &str, text: &'a str) -> Result<&'a str> {
    match text.trim() {
        "" => Err(Error::invalid(format!("the {what} is empty"), "give some text")),
        text => Ok(text),
    }
}
