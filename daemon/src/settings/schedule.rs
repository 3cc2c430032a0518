//! The settings that are about time: when jobs run, and when to keep quiet.

use croner::Cron;
use jiff::ZonedDateTime;
use jiff::civil::{Time, time};
use serde::Deserialize;

/// Text, or `false` for off.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected text in quotes, or off")]
enum Switchable {
    Text(String),
    Switch(bool),
}

impl Switchable {
    fn unless_off(self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text).filter(|text| !text.trim().eq_ignore_ascii_case("off")),
            Self::Switch(on) => on.then(|| on.to_string()),
        }
    }
}

/// Cron in local time, or off.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Switchable")]
pub struct Schedule {
    pub text: String,
    cron: Option<Cron>,
}

impl TryFrom<Switchable> for Schedule {
    type Error = String;

    fn try_from(setting: Switchable) -> Result<Self, String> {
        let Some(text) = setting.unless_off() else { return Ok(Self { text: "off".to_owned(), cron: None }) };
        let cron = text
            .parse()
            .map_err(|cause| format!("`{text}` is not a cron schedule such as \"0 9 * * *\": {cause}"))?;
        Ok(Self { text, cron: Some(cron) })
    }
}

impl Schedule {
    /// `cron` is one of our own, or `off`.
    pub fn usual(cron: &str) -> Self {
        Self::try_from(Switchable::Text(cron.to_owned())).expect("the usual schedules are valid")
    }

    /// The last time of it that is not later than `time`.
    pub fn last_until(&self, time: &ZonedDateTime) -> Option<ZonedDateTime> {
        let whole_second = jiff::Timestamp::from_second(time.timestamp().as_second()).ok()?;
        self.cron
            .as_ref()?
            .find_previous_occurrence(&whole_second.to_zoned_datetime(time.time_zone().clone()), true)
            .ok()
    }

    pub fn next_after(&self, time: &ZonedDateTime) -> Option<ZonedDateTime> {
        let whole_second = jiff::Timestamp::from_second(time.timestamp().as_second()).ok()?;
        self.cron
            .as_ref()?
            .find_next_occurrence(&whole_second.to_zoned_datetime(time.time_zone().clone()), false)
            .ok()
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct TimeOfDay(pub Time);

impl TryFrom<String> for TimeOfDay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let compact = text.replace(' ', "");
        let parsed = ["%H:%M", "%H:%M:%S", "%I:%M%p", "%I%p"]
            .iter()
            .find_map(|form| Time::strptime(form, &compact).ok());
        parsed.map(Self).ok_or_else(|| format!("`{text}` is not a time such as 21:00"))
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "Switchable")]
pub struct QuietHours(Option<(Time, Time)>);

impl Default for QuietHours {
    fn default() -> Self {
        Self(Some((time(22, 0, 0, 0), time(8, 0, 0, 0))))
    }
}

impl TryFrom<Switchable> for QuietHours {
    type Error = String;

    fn try_from(setting: Switchable) -> Result<Self, String> {
        let Some(text) = setting.unless_off() else { return Ok(Self(None)) };
        let (from, to) = text
            .split_once(['-', '–'])
            .ok_or_else(|| format!("`{text}` is not a span such as 22:00-08:00"))?;
        Ok(Self(Some((TimeOfDay::try_from(from.to_owned())?.0, TimeOfDay::try_from(to.to_owned())?.0))))
    }
}

impl QuietHours {
    pub fn contains(self, now: Time) -> bool {
        self.0.is_some_and(
            |(from, to)| if from <= to { from <= now && now < to } else { now >= from || now < to },
        )
    }
}
