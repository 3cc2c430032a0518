//! Works out what a scan means for the index, and reads the files that changed.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::civil::Date;
use spren_protocol::{Error, Result};

use super::{Entry, Format, Graph, Update};
use crate::conventions::AllConventions;
use crate::note::encoding::Decoded;
use crate::note::{Flaw, MAX_BYTES, Properties};
use crate::settings::Settings;
use crate::store::scan::{Listing, Stamp};
use crate::store::{self, Disk, Version, paths};

/// A file that may have changed.
pub struct ChangedFile {
    pub path: String,
    stamp: Stamp,
    known: Option<(Version, Stamp)>,
    named_day: Option<Date>,
}

/// The files of `listing` to read again, and the paths within `scopes` that have gone.
/// A file that is itself a scope is always read: an event says more than its times do.
pub fn compare(
    graph: &Graph,
    settings: &Settings,
    scopes: &[String],
    listing: &Listing,
) -> (Vec<ChangedFile>, Vec<String>) {
    let named: HashSet<&str> = scopes.iter().map(String::as_str).collect();
    let changed = listing.files.iter().filter_map(|(path, stamp)| {
        let named_day = settings.day_of(path);
        let known = graph.get(path).filter(|document| document.named_day == named_day);
        let known = known.map(|document| (document.version, document.stamp));
        let is_unchanged = known.is_some_and(|(_, known)| known == *stamp) && !named.contains(path.as_str());
        (!is_unchanged).then(|| ChangedFile { path: path.clone(), stamp: *stamp, known, named_day })
    });
    let listed: HashSet<&str> = listing.files.iter().map(|(path, _)| path.as_str()).collect();
    let is_kept = |path: &str| {
        listed.contains(path) || listing.unavailable.iter().any(|kept| paths::is_within(path, kept))
    };
    let gone =
        scopes.iter().flat_map(|scope| graph.within(scope)).filter(|document| !is_kept(&document.path));
    (changed.collect(), gone.map(|document| document.path.to_string()).collect())
}

impl ChangedFile {
    pub fn is_new(&self) -> bool {
        self.known.is_none()
    }

    /// Reads the file, and parses it only if its bytes have changed. That also absorbs the
    /// events that the daemon's own writes raise.
    pub fn read(&self, disk: &Disk, conventions: &AllConventions) -> Result<Option<Update>> {
        // Judged before reading, as the read must come after the last change that this stamp could hide.
        let stamp = self.stamp.trusted();
        let is_attachment = Format::of(&self.path) == Format::Attachment;
        let is_too_large = !is_attachment && stamp.size > MAX_BYTES;
        let bytes = if is_attachment || is_too_large {
            Some(Vec::new())
        } else {
            store::read(&disk.vault.join(&self.path))?
        };
        let Some(bytes) = bytes else { return Ok(Some(Update::Remove(self.path.clone()))) };
        let version = if is_too_large { Version::default() } else { Version::of(&bytes) };
        if let Some((_, known)) = self.known.filter(|(known, _)| *known == version) {
            return Ok((known != stamp).then(|| Update::Restamp(self.path.clone(), stamp)));
        }
        let decoded = Decoded::new(&bytes);
        let mut flaw =
            decoded.flaw().or_else(|| is_too_large.then(|| Flaw::new("too-large", store::too_large())));
        let mut entry =
            catch_unwind(AssertUnwindSafe(|| Entry::from_file(&self.path, decoded.text, conventions)))
                .unwrap_or_else(|_| {
                    flaw = Some(Flaw::new(
                        "unparsable",
                        Error::internal("the parser failed, so only the name is indexed"),
                    ));
                    Entry::from_file(&self.path, String::new(), conventions)
                });
        let document = &mut entry.document;
        if let Some(day) = self.named_day {
            document.named_day = Some(day);
            document.date = Properties::of(&entry.text).date("date").or(Some(day));
        }
        document.version = version;
        document.stamp = stamp;
        document.flaws = std::mem::take(&mut document.flaws).into_iter().chain(flaw).collect();
        Ok(Some(Update::Put(Box::new(entry))))
    }
}
