//! The files of the operation that is being committed. Their writer indexes them when it is done,
//! so a reader neither waits for that nor sees the operation half applied on the disk.

use std::collections::{BTreeSet, HashSet};

use parking_lot::Mutex;

#[derive(Default)]
pub(super) struct InFlight(Mutex<Paths>);

#[derive(Default)]
struct Paths {
    of_operation: HashSet<String>,
    /// Those among them that changed, and that the writer may not have looked at since.
    put_off: BTreeSet<String>,
}

/// While this lives, its paths are in flight.
pub(super) struct Flight<'a>(&'a InFlight);

impl InFlight {
    pub fn begin(&self, paths: &[String]) -> Flight<'_> {
        self.0.lock().of_operation = paths.iter().cloned().collect();
        Flight(self)
    }

    /// True if `path` is in flight. It is then looked at once it no longer is.
    pub fn put_off(&self, path: &str) -> bool {
        let mut paths = self.0.lock();
        let is_in_flight = paths.of_operation.contains(path);
        if is_in_flight {
            paths.put_off.insert(path.to_owned());
        }
        is_in_flight
    }

    /// Of the paths that may have changed, those to look at now, with any that were put off and are due.
    pub fn due(&self, changed: Vec<String>) -> Vec<String> {
        let mut due: Vec<String> = changed.into_iter().filter(|path| !self.put_off(path)).collect();
        let Paths { of_operation, put_off } = &mut *self.0.lock();
        due.extend(put_off.extract_if(.., |path| !of_operation.contains(path)));
        due
    }
}

impl Flight<'_> {
    /// The writer is about to read all its files, and so sees every change up to now.
    pub fn catch_up(&self) {
        let Paths { of_operation, put_off } = &mut *self.0.0.lock();
        put_off.retain(|path| !of_operation.contains(path));
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        self.0.0.lock().of_operation = HashSet::new();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_that_the_writer_may_have_missed_is_due_once_it_is_done() {
        let paths = |names: &[&str]| names.iter().map(|name| name.to_string()).collect::<Vec<_>>();
        let in_flight = InFlight::default();
        let flight = in_flight.begin(&paths(&["a", "b"]));
        assert_eq!(in_flight.due(paths(&["a", "c"])), ["c"]);
        flight.catch_up();
        assert!(in_flight.due(paths(&["b"])).is_empty());
        drop(flight);
        assert_eq!(in_flight.due(Vec::new()), ["b"]);
    }
}
