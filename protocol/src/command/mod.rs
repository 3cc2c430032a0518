//! Everything that can be asked of the daemon. Each argument is defined once, for the command
//! line, the wire and `apply` alike.
//!
//! An `Args` struct takes no doc comment: clap would show it in place of its command's.

mod observe;
mod reading;
mod repository;
mod request;
mod second_brain;
mod writing;

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

pub use observe::*;
pub use reading::*;
pub use repository::*;
pub use request::*;
pub use second_brain::*;
pub use writing::*;

impl Command {
    /// The name on the wire.
    pub fn name(&self) -> String {
        let fields = serde_json::to_value(self).unwrap_or_default();
        fields["command"].as_str().unwrap_or_default().to_owned()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Layout {
    SecondBrain,
    WorkingMemory,
    #[default]
    Plain,
}

impl Layout {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SecondBrain => "second-brain",
            Self::WorkingMemory => "working-memory",
            Self::Plain => "plain",
        }
    }
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[group(skip)]
pub struct Init {
    /// The memory system to set up [default: the one already there, else plain]
    #[arg(long)]
    pub layout: Option<Layout>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Doctor {
    /// Mend the problems that need no judgement, as one operation
    #[arg(long)]
    pub fix: bool,
}

impl Doctor {
    fn own_effect(&self) -> Effect {
        if self.fix { Effect::Changes } else { Effect::Reads }
    }
}

/// Keeps unset flags out of printed plans.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A serde default that a flag's `default_value_t` can share.
fn number<const N: usize>() -> usize {
    N
}
