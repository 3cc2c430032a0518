//! The arguments of the commands that change how a second brain behaves.

use clap::{ArgAction, Args};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Instruct {
    /// The protocol, such as check-in; a new name starts a new file
    pub protocol: String,
    /// The standing instruction
    #[arg(allow_hyphen_values = true)]
    pub text: String,
    /// The section that it belongs to [default: Standing instructions]
    #[arg(long, value_name = "HEADING")]
    #[serde(default)]
    pub section: Option<String>,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Switch {
    /// The protocol
    pub protocol: String,
    /// on or off
    #[arg(value_name = "STATE", action = ArgAction::Set, value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub on: bool,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Flag {
    /// The flag, such as auto_archive
    pub name: String,
    /// Its new value
    pub value: String,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct SortRule {
    /// `#tag`, `type:TYPE`, or words that an inbox note contains
    pub pattern: String,
    /// The folder that such notes go to; leave it out to drop the rule
    #[serde(default)]
    pub folder: Option<String>,
}
