//! Commands for the memory that a repository keeps.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "system", rename_all = "kebab-case")]
pub enum Repository {}
