//! Finds a file's link on the page that has it, since a lockfile leaves out the secret in its query.

use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use crate::Result;

impl Fetcher {
    /// The artifact's address with the query that its page gives it now, if it has such a page.
    pub(super) fn current_link(&self, artifact: &Artifact) -> Result<Option<String>> {
        let Some(linking) = &artifact.linked_from else { return Ok(None) };
        let Some(page) = self.page(&linking.url, &linking.accept)? else { return Ok(None) };
        let text = fs_err::read(page.path)?;
        let links = links_to(&artifact.url, &String::from_utf8_lossy(&text));
        // Files may share a path, and differ in their queries alone.
        let public = self.addresses.without_credentials(&artifact.url);
        Ok(links.into_iter().min_by_key(|link| self.addresses.without_credentials(link) != public))
    }
}

/// `url` with each query that follows its file's name in a page of HTML or JSON.
fn links_to(url: &str, page: &str) -> Vec<String> {
    let address = url.split('?').next().unwrap_or(url);
    let name = address.rsplit('/').next().unwrap_or(address);
    let mut links = Vec::new();
    for (start, found) in page.match_indices(&format!("{name}?")) {
        let is_whole_name = page[..start].ends_with(['/', '"', '\'', '=']);
        let query =
            page[start + found.len()..].split(['"', '\'', '#', ' ', '>']).next().filter(|_| is_whole_name);
        let escapes = [("&amp;", "&"), ("\\u0026", "&"), ("\\u003d", "="), ("\\/", "/")];
        let unescaped =
            |query: &str| escapes.iter().fold(query.to_owned(), |text, (from, to)| text.replace(from, to));
        links.extend(query.map(|query| format!("{address}?{}", unescaped(query))));
    }
    links
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_query_is_read_from_html_and_from_json() {
        for page in [
            r#"<a href="../data-1.zip?x=9"></a><a href='../a-1.zip?v=1&amp;token=s#sha256=0'>a-1.zip</a>"#,
            r#"{"files": [{"url": "http:\/\/a.test\/a-1.zip?v=1\u0026token=s"}]}"#,
        ] {
            assert_eq!(
                super::links_to("http://a.test/a-1.zip?v=1", page),
                ["http://a.test/a-1.zip?v=1&token=s"]
            );
        }
    }
}
