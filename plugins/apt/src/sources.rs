//! The target's sources and their credentials. A mirror goes into a copy, so that it never ends up in an image.

use underlay_plugin_api::{Host, Result};

use crate::apt_get::quoted;

pub const MAIN_FILE: &str = "/etc/apt/sources.list";
pub const DIRECTORY: &str = "/etc/apt/sources.list.d";

/// The name and text of each file of sources, in apt's order.
pub fn read(host: &Host) -> Result<Vec<(String, String)>> {
    let mut parts = host.on_target().list(DIRECTORY)?;
    parts.retain(|path| {
        path.extension().is_some_and(|extension| extension == "list" || extension == "sources")
    });
    let mut files = Vec::from_iter(host.on_target().read(MAIN_FILE)?.map(|text| ("0.list".to_owned(), text)));
    for path in parts {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        files.extend(host.on_target().read(path)?.map(|text| (name, text)));
    }
    Ok(files)
}

/// Settings that make apt read mirrored sources, or none if no mirror applies.
pub fn through_mirrors(host: &Host) -> Result<String> {
    let files = read(host)?;
    let mirrored = files
        .iter()
        .map(|(name, text)| Ok((name.clone(), mirrored(host, text)?)))
        .collect::<Result<Vec<_>>>()?;
    if mirrored == files {
        return Ok(String::new());
    }
    let directory = host.temp_directory()?;
    for (name, text) in mirrored {
        host.write(directory.join(name), text)?;
    }
    Ok(format!(
        "Dir::Etc::SourceList \"/dev/null\";\nDir::Etc::SourceParts {};\n",
        quoted(&directory.to_string_lossy())?
    ))
}

pub fn mirrored(host: &Host, text: &str) -> Result<String> {
    let rewrite = |word: &str| {
        let (url, space) = word.split_at(word.trim_end().len());
        if url.contains("://") { Ok(host.mirrored(url)? + space) } else { Ok(word.to_owned()) }
    };
    text.split_inclusive(char::is_whitespace).map(rewrite).collect()
}

/// The sources that have credentials, in themselves or in `auth.conf`.
pub fn private_urls(host: &Host) -> Result<Vec<String>> {
    let files = read(host)?;
    let words = files.iter().flat_map(|(_, text)| text.split_whitespace());
    let mut urls: Vec<String> =
        words.filter(|word| word.contains("://") && word.contains('@')).map(Into::into).collect();
    for text in login_files(host) {
        let words: Vec<_> = text.split_whitespace().collect();
        urls.extend(words.split(|word| *word == "machine").filter_map(login_url));
    }
    Ok(urls)
}

/// The text of each `auth.conf`. These files are often for root alone, and then apt does without them too.
pub fn login_files(host: &Host) -> Vec<String> {
    let mut paths = host.on_target().list("/etc/apt/auth.conf.d").unwrap_or_default();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "conf"));
    paths.push("/etc/apt/auth.conf".into());
    paths.iter().filter_map(|path| host.on_target().read(path).ok()?).collect()
}

/// `HOST login NAME password SECRET` as a URL. Without a scheme it is for https only.
fn login_url(words: &[&str]) -> Option<String> {
    let after = |key: &str| words.iter().skip_while(|word| **word != key).nth(1).copied();
    let machine = words.first()?;
    let mut url = url::Url::parse(&if machine.contains("://") {
        machine.to_string()
    } else {
        format!("https://{machine}")
    })
    .ok()?;
    url.set_username(after("login")?).and_then(|()| url.set_password(after("password"))).ok()?;
    Some(url.into())
}
