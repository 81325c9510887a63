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
    /// `yanked` if the tag has gone, and the image has not.
    pub status: Status,
    /// How to get to the newest.
    #[serde(skip)]
    pub advice: &'static str,
}

/// `None` unless the base is an image, and may be asked about.
pub fn report(locking: &Locking, document: &Document) -> Result<Option<BaseReport>> {
    let Some(base) = &locking.base else { return Ok(None) };
    let reference = base.parsed_reference()?;
    let advice = reference.advice_on_moving();
    let (Place::Image(place), Some(digest)) = (reference.place, base.digest.clone()) else {
        return Ok(None);
    };
    let machine = &locking.session.machine;
    if machine.target().is_offline {
        tracing::warn!("With `--offline`, nobody is asked whether the base has moved");
        return Ok(None);
    }
    let source = Source::of(&place, &document.directory()?, &machine.fetcher)?;
    let cannot_tell = || "Cannot tell whether the base has moved";
    let (newest, is_tag_gone) = match source.digest_of_tag() {
        Err(error) if error.kind == ErrorKind::NotFound => (None, true),
        newest => (newest.context(cannot_tell)?, false),
    };
    let status = match &newest {
        Some(newest) if *newest == digest => Status::Current,
        _ if !source.has(&digest).context(cannot_tell)? => Status::Gone,
        Some(_) => Status::Outdated,
        None if is_tag_gone => Status::Yanked,
        None => Status::Current,
    };
    Ok(Some(BaseReport { reference: base.reference.clone(), digest, newest, status, advice }))
}
