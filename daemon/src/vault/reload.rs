//! Applies changed settings without a restart, and keeps the last good ones when they are bad.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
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

/// The values of `.spren.yaml` that were last in force, which a restart must not forget.
#[derive(Serialize, Deserialize)]
struct GoodSettings {
    text: Option<String>,
}

impl Record for GoodSettings {
    const KIND: &str = "settings";
}

impl Vault {
    /// Reads the settings again if one of their files has changed, or the vault has come to be trusted.
    pub fn reload_settings(&self) {
        let last = self.settings();
        let stamps: Vec<Option<Stamp>> =
            self.sources.paths(&last).iter().map(|path| Stamp::at(path)).collect();
        let trusted = self.is_trusted();
        if stamps == self.settings.read().stamps && trusted == last.trusted || self.owner.is_replaced() {
            return;
        }
        let stamps = stamps.into_iter().map(|stamp| stamp.map(Stamp::trusted)).collect();
        let good_text = self.state.get::<GoodSettings>("").ok().flatten().and_then(|good| good.text);
        let mut faults = Vec::new();
        let settings =
            self.sources.load(trusted, good_text.as_deref().unwrap_or_default(), &last, &mut faults);
        // JSON is YAML too.
        let text = serde_json::to_string_pretty(&settings.written).ok();
        if text != good_text {
            self.state.put("", &GoodSettings { text }).ok();
        }
        let faults = faults
            .into_iter()
            .map(|(file, error)| Problem::new("settings", file, error.message, error.hint))
            .collect();
        *self.settings.write() = Loaded { settings: Arc::new(settings), faults, stamps };
    }
}
