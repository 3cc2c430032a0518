//! The settings that a memory system keeps in its own folder, and where that folder is.

use std::path::PathBuf;

use spren_protocol::lenient::Fields;
use spren_protocol::{consent, discovery};

use super::sources::{Faults, Sources, read_text};
use crate::conventions::OwnFolder;
use crate::note::Properties;

#[derive(Debug, Clone, Default)]
pub struct SystemSettings {
    /// The folder that holds the system's own, where that is not the vault.
    pub workspace: Option<PathBuf>,
    /// The values that are in force.
    pub values: Fields,
}

impl SystemSettings {
    pub(super) fn load(sources: &Sources, trusted: bool, last: &Self, faults: &mut Faults) -> Self {
        let Some(folder) = sources.conventions.own_folder() else { return Self::default() };
        let workspace = workspace(sources, folder);
        let text = match &workspace {
            Some(workspace) => read_text(&workspace.join(folder.config)),
            None => sources.read_in_vault(folder.config, trusted),
        };
        let text = match text {
            Ok(text) => text.unwrap_or_default(),
            Err(error) => {
                faults.push((folder.config, error));
                return Self { workspace, values: last.values.clone() };
            }
        };
        let sifted = (folder.sift)(fields(&text), &last.values);
        faults.extend(sifted.refused.into_iter().map(|(_, error)| (folder.config, error)));
        Self { workspace, values: sifted.fields }
    }
}

fn workspace(sources: &Sources, own: &OwnFolder) -> Option<PathBuf> {
    let Sources { vault, home, .. } = sources;
    if vault.join(own.name).is_dir() {
        return None;
    }
    let around = vault.ancestors().skip(1).filter(|folder| discovery::holds_vault(folder, vault));
    around.map(PathBuf::from).chain(consent::ties(&home.of_vault(vault))).find(|folder| {
        folder.join(own.name).is_dir() && discovery::vault_named_in(folder, home).as_ref() == Some(vault)
    })
}

/// The file is Markdown by name, and agents put prose or fences around its keys. So each line stands alone.
fn fields(text: &str) -> Fields {
    let mut fields = Fields::new();
    for line in text.lines() {
        let Some((key, value)) = line.split_once(':') else { continue };
        if key.is_empty() || !key.trim_end().chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            continue;
        }
        match Properties::parse(line) {
            Ok(parsed) => fields.extend(parsed.0),
            Err(_) => {
                fields.insert(key.to_owned(), value.trim().into());
            }
        }
    }
    fields
}
