//! What one run of a job did.

use spren_protocol::Result;
use spren_protocol::reply::Written;

pub struct Report {
    pub outcome: String,
    /// What a dry run would have changed.
    pub diff: Option<String>,
}

impl Report {
    pub fn saying(outcome: impl Into<String>) -> Self {
        Self { outcome: outcome.into(), diff: None }
    }

    /// One failure fails the run, but only after the other parts have had their turn.
    pub fn of(parts: impl IntoIterator<Item = Result<Written>>) -> Result<Self> {
        let attempted: Vec<Result<Written>> = parts.into_iter().collect();
        let mut changed = attempted.into_iter().collect::<Result<Vec<_>>>()?;
        changed.retain(|written| written.operation.is_some() || !written.paths.is_empty());
        if changed.is_empty() {
            return Ok(Self::saying("nothing to do"));
        }
        let summaries: Vec<&str> = changed.iter().map(|written| written.summary.as_str()).collect();
        let diff: Option<String> = changed.iter().map(|written| written.diff.clone()).collect();
        Ok(Self { outcome: summaries.join("; "), diff: diff.filter(|diff| !diff.is_empty()) })
    }
}
