//! The addresses that a repository is read from: its own, or those of a list of mirrors.

use percent_encoding::percent_decode_str;
use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Error, Host, Page, Result};
use url::Url;

/// Each ends in `/`. There is at least one.
#[derive(Clone)]
pub struct Places(pub Vec<String>);

impl Places {
    /// `None` if the address takes one of apt's other transports.
    pub fn of(host: &Host, uri: &str) -> Result<Option<Self>> {
        let mirror_list = match uri.split_once(':') {
            Some(("mirror", rest)) => Some(format!("http:{rest}")),
            _ => uri.strip_prefix("mirror+").map(String::from),
        };
        let mut places = Vec::new();
        for uri in mirror_list.map_or_else(|| Ok(vec![uri.into()]), |list| mirrors(host, &list))? {
            let place = normal(&uri);
            if ["http:", "https:", "file:"]
                .iter()
                .any(|scheme| host.mirrored(&place).is_ok_and(|url| url.starts_with(scheme)))
            {
                places.push(place);
            }
        }
        Ok((!places.is_empty()).then_some(Self(places)))
    }

    /// A file from the first place that has it, which is asked first from then on.
    pub fn page(&mut self, host: &Host, path: &str) -> Result<Option<Page>> {
        let mut outage = None;
        for (position, place) in self.0.iter().enumerate() {
            match page_at(host, &join(place, path)) {
                Ok(Some(page)) => {
                    self.0[..=position].rotate_right(1);
                    return Ok(Some(page));
                }
                Ok(None) => {}
                Err(error) => outage = outage.or(Some(error)),
            }
        }
        outage.map_or(Ok(None), Err)
    }

    /// A file that has the same contents under each of `paths`, at every place.
    pub fn artifact(&self, host: &Host, paths: &[String], sha256: &str) -> Result<Artifact> {
        let mut urls = Vec::new();
        for place in &self.0 {
            for path in paths {
                urls.extend(on_machine(host, &join(place, path))?);
            }
        }
        if urls.is_empty() {
            return Err(Error::not_found("The target does not have it"));
        }
        let mut artifact = Artifact::file(urls.remove(0), Some(sha256));
        artifact.alternates = urls;
        Ok(artifact)
    }
}

/// Object stores read a `+` as a space, so apt escapes it too.
pub fn join(place: &str, path: &str) -> String {
    let escapes = [("%", "%25"), ("+", "%2b"), (" ", "%20"), ("#", "%23"), ("?", "%3f")];
    let path = escapes
        .iter()
        .fold(path.trim_start_matches("./").to_owned(), |path, (from, to)| path.replace(from, to));
    format!("{place}{path}")
}

fn normal(uri: &str) -> String {
    let uri = uri.strip_prefix("copy:").map_or_else(|| uri.into(), |path| format!("file:{path}"));
    format!("{}/", Url::parse(&uri).map_or(uri, String::from).trim_end_matches('/'))
}

fn page_at(host: &Host, url: &str) -> Result<Option<Page>> {
    on_machine(host, url)?.map_or(Ok(None), |url| host.page(&url, "*/*"))
}

/// A `file:` address is a path of the target. `None` if a separate one has nothing there.
fn on_machine(host: &Host, url: &str) -> Result<Option<String>> {
    let Some(path) = url.strip_prefix("file://") else { return Ok(Some(url.into())) };
    if !host.target()?.is_separate || host.mirrored(url)? != url {
        return Ok(Some(url.into()));
    }
    let found = host.on_target().info(&*percent_decode_str(path).decode_utf8_lossy())?;
    Ok(found.and_then(|info| Url::from_file_path(info.machine_path).ok()).map(String::from))
}

/// The list's mirrors by priority, as apt-transport-mirror(1) has it. Equal ones keep their order, where apt shuffles them.
fn mirrors(host: &Host, list: &str) -> Result<Vec<String>> {
    let url = normal(list).trim_end_matches('/').to_owned();
    let page = page_at(host, &url)?
        .ok_or_else(|| Error::not_found(format!("There is no list of mirrors at {url}")))?;
    let text = host.on_machine().read(host.decompress(&page.path)?)?.unwrap_or_default();
    let mut mirrors = parse_mirrors(&text);
    // A list from the network has no business naming local files.
    mirrors.retain(|mirror| url.starts_with("file:") || mirror.starts_with("http"));
    if mirrors.is_empty() {
        return Err(Error::bad_input(format!("The list of mirrors at {url} names none")));
    }
    Ok(mirrors)
}

fn parse_mirrors(text: &str) -> Vec<String> {
    let mut lines =
        Vec::from_iter(text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')));
    let priority =
        |line: &str| line.split_whitespace().find_map(|word| word.strip_prefix("priority:")?.parse().ok());
    lines.sort_by_key(|line| priority(line).unwrap_or(u64::MAX));
    lines.iter().filter_map(|line| line.split_whitespace().next()).map(Into::into).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_list_of_mirrors_causes_a_panic_or_a_hang() {
        let sample = "# Near\nhttp://c.test\nhttp://b.test\tarch:all priority:2\n\ncopy:/a\tpriority:1\n";
        let read =
            |text: &str| Vec::from_iter(super::parse_mirrors(text).iter().map(|uri| super::normal(uri)));
        assert_eq!(read(sample), ["file:///a/", "http://b.test/", "http://c.test/"]);
        underlay_plugin_api::testing::fuzz(&[sample], |text| drop(read(text)));
    }
}
