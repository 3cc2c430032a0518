//! `ls`, `tags` and `recent` as text.

use spren_protocol::plural::count;
use spren_protocol::reply::{Listing, RecentNotes, Tags};

use super::table::aligned;

pub fn listing(Listing { folders, files }: Listing) -> String {
    let folders = folders.into_iter().map(|folder| vec![folder.path + "/", count(folder.notes, "note")]);
    columns(folders.chain(files.into_iter().map(|file| vec![file.path])), "the folder is empty")
}

pub fn tags(Tags { tags }: Tags) -> String {
    columns(
        tags.into_iter().map(|own| vec![format!("#{}", own.tag), own.notes.to_string()]),
        "no note has a tag",
    )
}

pub fn recent(RecentNotes { notes, more }: RecentNotes) -> String {
    let rows = notes.into_iter().map(|note| vec![short_time(&note.modified), note.path]);
    let listed = columns(rows, "no note has changed in that time");
    if more == 0 { listed } else { format!("{listed}and {more} more\n") }
}

/// RFC 3339, cut to the minute.
pub fn short_time(time: &str) -> String {
    time.get(..16).unwrap_or(time).replace('T', " ")
}

fn columns(rows: impl Iterator<Item = Vec<String>>, if_none: &str) -> String {
    let rows = Vec::from_iter(rows);
    if rows.is_empty() { format!("{if_none}\n") } else { aligned(&rows, "  ") }
}
