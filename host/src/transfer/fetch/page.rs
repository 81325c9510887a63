//! Index pages, kept for as long as their server allows and then asked about again.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::Page;

use super::Fetcher;
use crate::Result;
use crate::basics::urls;
use crate::transfer::cache::sha256_of;
use crate::transfer::http::Answer;

const NAME: &str = "page";
/// A server may allow days, and a lock should see this hour's releases.
const LONGEST_LIFETIME: Duration = Duration::from_secs(600);

#[derive(Serialize, Deserialize)]
struct Seen {
    url: String,
    /// `None` for a page that does not exist.
    sha256: Option<String>,
    /// The headers that ask whether it has changed.
    conditions: Vec<(String, String)>,
}

impl Fetcher {
    pub fn page(&self, url: &str, accept: &str) -> Result<Option<Page>> {
        let url = self.addresses.first(url);
        if let Some(path) = urls::local_path(&url) {
            return local_page(&url, &path);
        }
        let key = format!("page:{} {accept}", self.addresses.without_credentials(&url));
        let freshness = format!("fresh-{key}");
        self.in_turn(&key, || {
            let mut seen: Option<Seen> = self.cache.recall(&key);
            let kept = seen.as_ref().map(|seen| self.kept_page(seen)).transpose()?.flatten();
            seen.take_if(|seen| seen.sha256.is_some() && kept.is_none());
            if seen.is_some() && self.cache.recall::<bool>(&freshness).is_some() {
                return Ok(kept);
            }

            let mut headers =
                vec![("accept".into(), accept.into()), ("accept-encoding".into(), "gzip".into())];
            headers.extend(seen.iter().flat_map(|seen| seen.conditions.clone()));
            let mut staged = self.cache.blobs()?.stage()?;
            let answer = self.http.get(&url, &headers, &mut staged.file)?;
            self.cache.remember(&freshness, &true, Some(lifetime(&answer)))?;
            match answer.status.as_u16() {
                304 if kept.is_some() => return Ok(kept),
                // Object stores answer so for whatever they lack.
                403 => tracing::warn!("{url} is forbidden, and is taken to be missing"),
                200..300 | 404 | 410 => {}
                _ => return Err(answer.refusal(&url)),
            }

            if let Some(sha256) = &answer.sha256 {
                self.cache.blobs()?.commit(staged, sha256, NAME)?;
            }
            if let Some(old) = kept.filter(|old| Some(&old.sha256) != answer.sha256.as_ref()) {
                self.cache.blobs()?.discard(&old.sha256, NAME);
            }
            let seen = Seen {
                url: self.addresses.without_credentials(&answer.url),
                conditions: conditions(&answer),
                sha256: answer.sha256,
            };
            self.cache.remember(&key, &seen, None)?;
            self.kept_page(&seen)
        })
    }

    fn kept_page(&self, seen: &Seen) -> Result<Option<Page>> {
        let Some(sha256) = &seen.sha256 else { return Ok(None) };
        Ok(self.cache.file(sha256, NAME)?.map(|path| Page::new(path, &seen.url, sha256)))
    }
}

fn local_page(url: &str, path: &Path) -> Result<Option<Page>> {
    let file = if path.is_dir() { path.join("index.html") } else { path.into() };
    file.is_file().then(|| Ok(Page::new(file.clone(), url, &sha256_of(&file)?))).transpose()
}

fn conditions(answer: &Answer) -> Vec<(String, String)> {
    // A date has whole seconds, and so cannot tell of a change in the second that it names.
    let modified = answer.header("last-modified").filter(|modified| Some(*modified) != answer.header("date"));
    [("if-none-match", answer.header("etag")), ("if-modified-since", modified)]
        .into_iter()
        .filter_map(|(condition, value)| Some((condition.into(), value?.into())))
        .collect()
}

fn lifetime(answer: &Answer) -> Duration {
    let directives = answer.header("cache-control").filter(|text| !text.contains("no-")).unwrap_or_default();
    let seconds =
        directives.split(',').find_map(|directive| directive.trim().strip_prefix("max-age=")?.parse().ok());
    let is_an_answer = answer.status.as_u16() < 400 || answer.status.as_u16() == 404;
    Duration::from_secs(seconds.filter(|_| is_an_answer).unwrap_or(0)).min(LONGEST_LIFETIME)
}
