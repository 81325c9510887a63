//! What `base` may say.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::LazyLock;

use regex_lite::Regex;
use url::{Host, Url};

use super::Digest;
use crate::{Error, Result};

/// Where a name with no registry is. It is the same on every machine, so that a lockfile is too.
pub const DEFAULT_REGISTRY: &str = "docker.io";
/// Its other names, the first of which is the server that answers.
pub const DEFAULT_REGISTRY_SERVERS: [&str; 2] = ["registry-1.docker.io", "index.docker.io"];

const FORMS: &str = "Write `NAME[:TAG][@DIGEST]`, `oci:DIR[:TAG]`, `oci-archive:FILE` or `rootfs:DIR`.";
/// Other tools' ways to name an image, which would pass for a name and a tag.
const OTHER_TRANSPORTS: [&str; 6] =
    ["containers-storage", "dir", "docker-archive", "docker-daemon", "http", "https"];

/// A base image, as a package file names it. Two spellings of one image are equal.
#[derive(Clone, Debug)]
pub struct Reference {
    text: String,
    pub(crate) place: Place,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Image(ImagePlace),
    RootDirectory(PathBuf),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ImagePlace {
    Registry(Name),
    Layout { path: PathBuf, tag: Option<String>, is_archive: bool },
}

/// An image in a registry. It has a tag, a digest or both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// `HOST[:PORT]`.
    pub registry: String,
    pub repository: String,
    pub tag: Option<String>,
    pub digest: Option<Digest>,
}

impl Name {
    /// Reads the name of an image that is to be made, which can have no digest yet.
    pub fn of_new_image(text: &str) -> Result<Self> {
        let name = parse_name(text)?;
        match name.digest {
            Some(_) => Err(Error::bad_input("it has a digest")),
            None => Ok(name),
        }
    }

    /// `REGISTRY/REPOSITORY`.
    pub fn without_tag(&self) -> String {
        format!("{}/{}", self.registry, self.repository)
    }

    /// `REGISTRY/REPOSITORY[:TAG]`.
    pub fn without_digest(&self) -> String {
        self.tag.iter().fold(self.without_tag(), |name, tag| format!("{name}:{tag}"))
    }
}

/// Whether `HOST[:PORT]` is this machine's own. Such a registry is reached by plain HTTP.
pub fn is_on_loopback(server: &str) -> bool {
    match Url::parse(&format!("http://{server}")).as_ref().map(Url::host) {
        Ok(Some(Host::Domain(name))) => name == "localhost" || name.ends_with(".localhost"),
        Ok(Some(Host::Ipv4(address))) => address.is_loopback(),
        Ok(Some(Host::Ipv6(address))) => address.is_loopback(),
        _ => false,
    }
}

impl Reference {
    pub fn states_a_digest(&self) -> bool {
        matches!(self.place, Place::Image(ImagePlace::Registry(Name { digest: Some(_), .. })))
    }

    /// How to get from the locked image to another.
    pub fn advice_on_moving(&self) -> &'static str {
        if self.states_a_digest() {
            "Change the digest in `base`, or leave it out."
        } else {
            "`underlay lock --upgrade-base` takes the image that the tag names now."
        }
    }
}

impl PartialEq for Reference {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl FromStr for Reference {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let place = parse_place(text).map_err(|error| {
            // It may hold a password, which has no `://` before it to be hidden by.
            let shown =
                text.rsplit_once('@').filter(|(_, rest)| rest.contains('/')).map_or(text, |(_, rest)| rest);
            Error::bad_input(format!("`{shown}` cannot be a base: {error}"))
                .hint(error.hint.unwrap_or(FORMS.into()))
        })?;
        Ok(Self { text: text.into(), place })
    }
}

fn parse_place(text: &str) -> Result<Place> {
    match text.split_once(':') {
        Some((transport @ ("oci" | "oci-archive"), rest)) => {
            let (path, tag) = rest.split_once(':').unwrap_or((rest, ""));
            let tag = (!tag.is_empty()).then(|| tag.into());
            Ok(Place::Image(ImagePlace::Layout {
                path: parse_path(path)?,
                tag,
                is_archive: transport == "oci-archive",
            }))
        }
        Some(("rootfs", path)) => parse_path(path).map(Place::RootDirectory),
        Some((transport, _)) if OTHER_TRANSPORTS.contains(&transport) => {
            Err(Error::bad_input(format!("it starts with `{transport}:`")))
        }
        _ => parse_name(text.strip_prefix("docker://").unwrap_or(text))
            .map(ImagePlace::Registry)
            .map(Place::Image),
    }
}

fn parse_path(text: &str) -> Result<PathBuf> {
    if text.is_empty() {
        return Err(Error::bad_input("it has no path"));
    }
    Ok(std::path::Path::new(".").join(text))
}

fn parse_name(text: &str) -> Result<Name> {
    static REGISTRY: LazyLock<Regex> =
        LazyLock::new(|| whole(r"([a-z0-9][a-z0-9.-]*|\[[0-9a-f:]+\])(:[0-9]{1,5})?"));
    static FOLDER: LazyLock<Regex> = LazyLock::new(|| whole(r"[a-z0-9]+((\.|_|__|-+)[a-z0-9]+)*"));
    static TAG: LazyLock<Regex> = LazyLock::new(|| whole(r"\w[\w.-]{0,127}"));

    let (text, digest) = match text.split_once('@') {
        Some((_, rest)) if rest.contains('/') => {
            return Err(Error::bad_input("it has a login in it")
                .hint("Log in with `docker login` or `podman login`."));
        }
        Some((text, digest)) => (text, Some(digest.parse()?)),
        None => (text, None),
    };
    let (path, tag) = match text.rsplit_once(':').filter(|(_, tag)| !tag.contains('/')) {
        Some((path, tag)) => (path, Some(tag)),
        None => (text, digest.is_none().then_some("latest")),
    };
    let is_a_server = |first: &str| first.contains(['.', ':']) || first == "localhost";
    let (registry, repository) = match path.split_once('/').filter(|(first, _)| is_a_server(first)) {
        Some((server, rest)) if DEFAULT_REGISTRY_SERVERS.contains(&server) => (DEFAULT_REGISTRY.into(), rest),
        Some((server, rest)) => (server.to_lowercase(), rest),
        None => (DEFAULT_REGISTRY.into(), path),
    };

    if !REGISTRY.is_match(&registry) {
        return Err(Error::bad_input(format!("`{registry}` is not a server's name")));
    }
    if !repository.split('/').all(|folder| FOLDER.is_match(folder)) {
        return Err(Error::bad_input(
            "an image's name has only small letters, digits and separators between them",
        ));
    }
    if let Some(tag) = tag.filter(|tag| !TAG.is_match(tag)) {
        return Err(Error::bad_input(format!("`{tag}` is not a valid tag")));
    }
    let is_official = registry == DEFAULT_REGISTRY && !repository.contains('/');
    let repository = if is_official { format!("library/{repository}") } else { repository.into() };
    Ok(Name { registry, repository, tag: tag.map(Into::into), digest })
}

fn whole(pattern: &str) -> Regex {
    Regex::new(&format!("^{pattern}$")).expect("the patterns are valid")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_completed_as_docker_does_it() {
        let digest = format!("sha256:{}", "a".repeat(64));
        for (text, expected) in [
            ("debian", "docker.io library/debian latest"),
            ("debian:12-slim", "docker.io library/debian 12-slim"),
            ("docker://index.docker.io/debian:12", "docker.io library/debian 12"),
            ("rocker/r-ver:4.4.1", "docker.io rocker/r-ver 4.4.1"),
            ("localhost/a__b", "localhost a__b latest"),
            ("localhost:5000/a/b/c", "localhost:5000 a/b/c latest"),
            ("[::1]:5000/a:V_1", "[::1]:5000 a V_1"),
            (&format!("Registry.test/a@{digest}"), "registry.test a "),
            (&format!("registry.test/a:1@{digest}"), "registry.test a 1"),
        ] {
            let Ok(Place::Image(ImagePlace::Registry(name))) = parse_place(text) else { panic!("{text}") };
            assert_eq!(
                format!("{} {} {}", name.registry, name.repository, name.tag.unwrap_or_default()),
                expected
            );
            assert_eq!(name.digest.is_some(), text.contains('@'));
        }
    }

    #[test]
    fn what_could_change_an_address_is_refused() {
        for text in [
            "",
            "Debian",
            "debian:",
            "a/../b",
            "a b",
            "a:1?b",
            "a@sha256:12",
            "./folder",
            "oci:",
            "docker-archive:a.tar",
            "https://registry.test/a",
            "user:secret@registry.test/a",
        ] {
            let error = text.parse::<Reference>().unwrap_err().to_string();
            assert!(error.contains("cannot be a base") && !error.contains("secret"), "{error}");
        }
    }

    #[test]
    fn two_spellings_of_one_image_are_equal() {
        let parse = |text: &str| text.parse::<Reference>().unwrap();
        assert_eq!(parse("debian"), parse("docker.io/library/debian:latest"));
        assert_eq!(parse("oci:./image/:1"), parse("oci:image:1"));
        assert_ne!(parse("oci:image:1"), parse("oci:image:2"));
    }
}
