//! What `setup` has added for one agent, so that the next run and `--remove` take out exactly that.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use spren_protocol::{Error, ErrorKind, Result};

use super::files::{Addition, Files, parse, read, runs_the_same};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Installed {
    pub additions: Vec<Addition>,
    /// Release 0.1.0 wrote this one whole file.
    #[serde(skip_serializing)]
    skill: Option<(PathBuf, String)>,
    /// Whole files, each with its text.
    texts: Vec<(PathBuf, String)>,
    /// The folders that had to be made, the innermost first.
    pub folders: Vec<PathBuf>,
    /// The agent's own.
    pub folder: Option<PathBuf>,
    /// The one that was pinned.
    pub vault: Option<PathBuf>,
    pub is_allowed: bool,
    pub no_capture: bool,
}

/// One thing that an agent's JSON settings should have.
pub struct Wanted {
    pub file: PathBuf,
    pub keys: [&'static str; 2],
    pub value: Value,
    /// Whether it is an item of a list there, or the value itself.
    pub is_item: bool,
}

impl Installed {
    pub fn load(record: &Path) -> Result<Self> {
        let mut installed: Self = read(record)?.map_or(Ok(Self::default()), |text| parse(record, &text))?;
        installed.texts.extend(installed.skill.take());
        // Release 0.1.0 has it only in the server's arguments.
        let in_server = installed.additions.iter().find_map(|addition| addition.value["args"][1].as_str());
        installed.vault = installed.vault.take().or(in_server.map(PathBuf::from));
        Ok(installed)
    }

    /// What is there already stays, with whatever the user has adjusted in it. What is no longer wanted goes.
    pub fn bring_to(&mut self, wanted: &[Wanted], files: &mut Files) -> Result<()> {
        let is_wanted = |old: &Addition| {
            wanted.iter().any(|own| {
                own.file == old.file && own.keys == old.keys && runs_the_same(&own.value, &old.value)
            })
        };
        let outdated: Vec<Addition> = self.additions.extract_if(.., |old| !is_wanted(old)).collect();
        outdated.iter().rev().try_for_each(|addition| files.take_out(addition))?;
        for Wanted { file, keys, value, is_item } in wanted {
            self.additions.extend(files.add(file, *keys, value, *is_item)?);
            if !is_item {
                files.complete(file, *keys, value)?;
            }
        }
        Ok(())
    }

    pub fn put_texts(&mut self, texts: Vec<(PathBuf, String)>, files: &mut Files) -> Result<()> {
        self.take_out_texts(files)?;
        for (file, text) in &texts {
            if files.text(file)?.is_some_and(|own| own != *text) {
                return Err(Error::new(
                    ErrorKind::Exists,
                    format!("{} is not the file that spren put there", file.display()),
                    "move it away, then run this again",
                ));
            }
            files.set(file, Some(text.clone()));
        }
        self.texts = texts;
        Ok(())
    }

    pub fn take_out(&self, files: &mut Files) -> Result<()> {
        self.additions.iter().rev().try_for_each(|addition| files.take_out(addition))?;
        self.take_out_texts(files)
    }

    /// One that the user has changed is theirs.
    fn take_out_texts(&self, files: &mut Files) -> Result<()> {
        for (file, text) in &self.texts {
            if files.text(file)?.as_ref() == Some(text) {
                files.set(file, None);
            }
        }
        Ok(())
    }
}
