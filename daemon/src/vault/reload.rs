//! Applies changed settings without a restart, and keeps the last good ones when they are bad.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::reply::Problem;

use super::Vault;
use crate::settings::Settings;
use crate::store::Record;
use crate::store::scan::Stamp;

#[derive(Default)]
pub(super) struct Loaded {
    pub settings: Arc<Settings>,
    pub faults: Vec<Problem>,
    stamps: Vec<Option<Stamp>>,
}

/// The last `.spren.yaml` that was valid, which a restart must not forget.
#[derive(Serialize, Deserialize)]
struct GoodSettings {
    text: Option<String>,
}

impl Record for GoodSettings {
    const KIND: &str = "settings";
}

impl Vault {
    /// Reads the settings again if one of their files has changed.
    pub fn reload_settings(&self) {
        let last = self.settings();
        let stamps: Vec<Option<Stamp>> =
            self.sources.paths(&last).iter().map(|path| Stamp::at(path)).collect();
        if stamps == self.settings.read().stamps {
            return;
        }
        let stamps = stamps.into_iter().map(|stamp| stamp.map(Stamp::trusted)).collect();
        let good_text = self.state.get::<GoodSettings>("").ok().flatten().and_then(|good| good.text);
        let mut faults = Vec::new();
        let loaded = self
            .sources
            .own_text()
            .and_then(|text| Ok((self.sources.load(text.as_deref(), &last, &mut faults)?, text)));
        let settings = match loaded {
            Ok((settings, text)) => {
                if text != good_text {
                    self.state.put("", &GoodSettings { text }).ok();
                }
                settings
            }
            Err(error) => {
                faults.push((SETTINGS_FILE, error));
                self.sources
                    .load(good_text.as_deref(), &last, &mut faults)
                    .unwrap_or_else(|_| (*last).clone())
            }
        };
        let faults = faults
            .into_iter()
            .map(|(file, error)| Problem::new("settings", file, error.message, error.hint))
            .collect();
        *self.settings.write() = Loaded { settings: Arc::new(settings), faults, stamps };
    }
}
