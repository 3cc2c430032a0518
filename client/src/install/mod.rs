//! Installing spren as a service, and into an agent's settings.

pub mod agents;
pub mod service;
