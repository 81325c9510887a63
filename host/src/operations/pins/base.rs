//! Looks whether the base's tag has moved since it was locked.

use serde::Serialize;
use underlay_plugin_api::ErrorKind;

use super::survey::Status;
use crate::documents::package_file::Document;
use crate::operations::locking::Locking;
use crate::transfer::image::reference::Place;
use crate::transfer::image::{Digest, Source};
use crate::{Context, Result};

#[derive(PartialEq, Serialize)]
pub struct BaseReport {
    pub reference: String,
    pub digest: Digest,
    /// What its tag names now.
    pub newest: Option<Digest>,
    pub status: Status,
}

/// `None` unless the base is an image, and may be asked about.
pub fn report(locking: &Locking, document: &Document) -> Result<Option<BaseReport>> {
    let Some(base) = &locking.base else { return Ok(None) };
    let (Place::Image(place), Some(digest)) = (base.parsed_reference()?.place, base.digest.clone()) else {
        return Ok(None);
    };
    let machine = &locking.session.machine;
    if machine.target().is_offline {
        tracing::warn!("With `--offline`, nobody is asked whether the base has moved");
        return Ok(None);
    }
    let source = Source::of(&place, &document.directory()?, &machine.fetcher)?;
    let cannot_tell = || "Cannot tell whether the base has moved";
    let newest = match source.digest_of_tag() {
        Err(error) if error.kind == ErrorKind::NotFound => None,
        newest => newest.context(cannot_tell)?,
    };
    let status = match &newest {
        Some(newest) if *newest == digest => Status::Current,
        _ if !source.has(&digest).context(cannot_tell)? => Status::Gone,
        Some(_) => Status::Outdated,
        None => Status::Current,
    };
    Ok(Some(BaseReport { reference: base.reference.clone(), digest, newest, status }))
}
