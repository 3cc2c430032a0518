//! Which documents a question covers.

use std::collections::HashSet;

use spren_protocol::command::Filter;
use spren_protocol::{Error, Result};

use crate::index::{DocId, Document, Format};
use crate::note::fold;
use crate::settings::{Globs, Settings};
use crate::vault::Requester;

pub struct Scope<'a> {
    filter: &'a Filter,
    requester: &'a Requester,
    settings: &'a Settings,
    paths: Option<Globs>,
    kind: Option<String>,
    /// What the search's own operators rule out.
    pub ruled_out: HashSet<DocId>,
}

impl<'a> Scope<'a> {
    pub fn new(filter: &'a Filter, requester: &'a Requester, settings: &'a Settings) -> Result<Self> {
        let paths = filter.path.clone().map(|glob| Globs::try_from(vec![glob])).transpose();
        let paths =
            paths.map_err(|cause| Error::invalid(cause.to_string(), "write --path like `Projects/**`"))?;
        Ok(Self {
            filter,
            requester,
            settings,
            paths,
            kind: filter.kind.as_deref().map(fold),
            ruled_out: HashSet::new(),
        })
    }

    /// Whether it is narrower than all that the requester may see.
    pub fn is_narrowed(&self) -> bool {
        self.paths.is_some()
            || self.kind.is_some()
            || self.filter.tag.is_some()
            || self.filter.source.is_some()
    }

    pub fn covers(&self, document: &Document) -> bool {
        document.format != Format::Attachment
            && (self.filter.all_projects || is_visible(document, self.requester))
            && self.filter.source.is_none_or(|source| source == document.source)
            && self.kind.as_ref().is_none_or(|kind| document.is_kind(kind))
            && self.filter.tag.as_ref().is_none_or(|tag| document.has_tag(tag))
            && self.paths.as_ref().is_none_or(|paths| paths.matches(&document.path))
            && !document.is_excluded(self.settings)
    }
}

/// The vault is everyone's. A repository's memory is for whoever works in it, or names its project.
pub fn is_visible(document: &Document, requester: &Requester) -> bool {
    let is_named = requester.caller.project.as_ref().is_some_and(|named| document.belongs_to(named));
    document.repository.is_none()
        || requester.and_parents().any(|own| document.repository.as_deref() == own.repository.as_deref())
        || is_named
}
