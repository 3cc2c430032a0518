//! How long a client waits without a word from the daemon.

use std::time::{Duration, Instant};

use spren_protocol::home::VaultFiles;
use spren_protocol::{Error, Result};

const DEFAULT_SECONDS: u64 = 60;
/// Some systems cannot wait much longer in one call.
const MAX_SECONDS: u64 = 20 * 24 * 3600;

#[derive(Clone, Copy)]
pub struct Timeout(Option<Duration>);

impl Timeout {
    pub const NONE: Self = Self(None);

    pub fn of(limit: Duration) -> Self {
        Self(Some(limit))
    }

    pub fn from_env() -> Result<Self> {
        let setting = std::env::var_os("SPREN_TIMEOUT").unwrap_or_default();
        let seconds = match setting.to_string_lossy().trim() {
            "" => DEFAULT_SECONDS,
            text => text.parse().map_err(|_| {
                Error::invalid(
                    format!("SPREN_TIMEOUT is `{text}`, which is not a whole number of seconds"),
                    "set it to a number such as 120, or to 0 for no timeout",
                )
            })?,
        };
        if seconds == 0 {
            return Ok(Self::NONE);
        }
        Ok(Self(Some(Duration::from_secs(seconds.min(MAX_SECONDS)))))
    }

    pub fn limit(self) -> Option<Duration> {
        self.0
    }

    pub fn has_passed_since(self, start: Instant) -> bool {
        self.0.is_some_and(|limit| start.elapsed() > limit)
    }

    pub fn error(self, files: &VaultFiles) -> Error {
        let seconds = self.0.unwrap_or_default().as_secs();
        Error::unavailable(
            format!("the daemon has not answered for {seconds} s, so it is suspended, stuck or very busy"),
            format!(
                "find this vault's `spren daemon` with `ps`, and resume it (kill -CONT) or end it (kill -KILL), \
                after which the next command starts a new one; to wait longer, raise SPREN_TIMEOUT. Its log is {}",
                files.log().display()
            ),
        )
    }
}
