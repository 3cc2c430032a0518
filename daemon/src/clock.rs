//! The daemon's one clock, which `SPREN_NOW` can set.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use spren_protocol::{Error, Result};

pub const DAY: SignedDuration = SignedDuration::from_hours(24);

#[derive(Debug, Clone, Copy, Default)]
pub struct Clock {
    ahead: SignedDuration,
}

impl Clock {
    pub fn from_env() -> Result<Self> {
        let Some(start) = std::env::var("SPREN_NOW").ok().filter(|start| !start.is_empty()) else {
            return Ok(Self::default());
        };
        let start: Timestamp = start.parse().map_err(|cause| {
            Error::invalid(format!("SPREN_NOW is not a time: {cause}"), "write it like 2026-05-01T09:00:00Z")
        })?;
        Ok(Self { ahead: start.duration_since(Timestamp::now()) })
    }

    pub fn now(self) -> Timestamp {
        Timestamp::now().checked_add(self.ahead).unwrap_or(Timestamp::MAX)
    }

    /// Looks the zone up each time, as a laptop can change it while the daemon runs.
    pub fn local(self) -> ZonedDateTime {
        local(self.now())
    }

    pub fn today(self) -> Date {
        self.local().date()
    }
}

pub fn local(time: Timestamp) -> ZonedDateTime {
    time.to_zoned_datetime(TimeZone::system())
}

/// RFC 3339 in local time, to the second.
pub fn rfc3339(time: Timestamp) -> String {
    local(time).strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}

pub fn days_between(earlier: Date, later: Date) -> i64 {
    (later - earlier).get_days().into()
}

/// `time` plus a number of days, or the end of time.
pub fn days_after(time: Timestamp, days: usize) -> Timestamp {
    i32::try_from(days)
        .ok()
        .and_then(|days| time.checked_add(DAY.checked_mul(days)?).ok())
        .unwrap_or(Timestamp::MAX)
}
