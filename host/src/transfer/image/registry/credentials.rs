//! Finds what `docker login` or `podman login` has stored, in their files or with their helpers.

use std::path::{Path, PathBuf};

use docker_credential::{CredentialRetrievalError as Failure, DockerCredential, get_credential_from_reader};
use serde_json::{Value, json};

use super::engines::PodmanSettings;
use crate::basics::text;
use crate::os::files;
use crate::transfer::image::reference::{DEFAULT_REGISTRY, DEFAULT_REGISTRY_SERVERS};
use crate::{Context, Error, Result};

/// Docker files the default registry under this, and its helpers know no other name for it.
const DEFAULT_REGISTRY_KEY: &str = "https://index.docker.io/v1/";

pub struct Credentials {
    pub secret: Secret,
    /// Where they are from, for a message.
    pub origin: String,
}

pub enum Secret {
    Password { user: String, password: String },
    RefreshToken(String),
}

/// The first that the files have, or the helpers of podman's settings. An error if there are none and one of those failed.
pub fn find(server: &str, repository: &str) -> Result<Option<Credentials>> {
    let mut places = Vec::new();
    for file in files_in_order() {
        let origin = format!("`{}`", file.display());
        let settings = read(&file);
        // Docker asks its store first, and may have left an old password in the file.
        if let Some(settings) = settings.as_ref().ok().filter(|settings| settings["credsStore"].is_string()) {
            let helpers =
                json!({"credsStore": settings["credsStore"], "credHelpers": settings["credHelpers"]});
            places.push((origin.clone(), Ok(helpers)));
        }
        places.push((origin, settings));
    }
    // This name stands for the files.
    for helper in
        PodmanSettings::read()?.credential_helpers.iter().filter(|name| *name != "containers-auth.json")
    {
        places.push(("`registries.conf`".into(), Ok(json!({"credsStore": helper}))));
    }

    let mut first_failure = None;
    for (origin, settings) in places {
        match settings
            .and_then(|settings| secret_in(&settings, server, repository))
            .context(|| format!("Cannot use {origin}"))
        {
            Ok(Some(secret)) => return Ok(Some(Credentials { secret, origin })),
            Ok(None) => {}
            Err(error) => first_failure = first_failure.or(Some(error)),
        }
    }
    first_failure.map_or(Ok(None), Err)
}

/// What a variable names comes first, then podman's files, and then Docker's, which podman reads too.
fn files_in_order() -> Vec<PathBuf> {
    let named =
        |variable: &str| std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let of_user =
        || PathBuf::from(format!("/run/containers/{}/auth.json", rustix::process::getuid().as_raw()));
    let files = [
        named("REGISTRY_AUTH_FILE"),
        named("DOCKER_CONFIG").map(|folder| folder.join("config.json")),
        Some(named("XDG_RUNTIME_DIR").map_or_else(of_user, |folder| folder.join("containers/auth.json"))),
        files::xdg_directory("XDG_CONFIG_HOME", ".config").map(|folder| folder.join("containers/auth.json")),
        std::env::home_dir()
            .filter(|_| named("DOCKER_CONFIG").is_none())
            .map(|home| home.join(".docker/config.json")),
    ];
    files.into_iter().flatten().filter(|file| file.is_file()).collect()
}

fn read(file: &Path) -> Result<Value> {
    let Some(text) = text::read(file)?.filter(|text| !text.trim().is_empty()) else { return Ok(json!({})) };
    // The parser's error might quote a password.
    let mut settings: Value =
        serde_json::from_str(&text).map_err(|_| Error::bad_input("it is not valid JSON"))?;
    drop_empty_texts(&mut settings);
    Ok(settings)
}

fn secret_in(settings: &Value, server: &str, repository: &str) -> Result<Option<Secret>> {
    match get_credential_from_reader(settings.to_string().as_bytes(), &best_key(settings, server, repository))
    {
        Ok(DockerCredential::UsernamePassword(_, password)) if password.is_empty() => Ok(None),
        Ok(DockerCredential::UsernamePassword(user, password)) => {
            Ok(Some(Secret::Password { user, password }))
        }
        Ok(DockerCredential::IdentityToken(token)) => Ok(Some(Secret::RefreshToken(token))),
        Err(Failure::NoCredentialConfigured) => Ok(None),
        // The helpers' protocol has no other way to say so.
        Err(Failure::HelperFailure { stdout, .. }) if stdout.contains("credentials not found") => Ok(None),
        Err(Failure::HelperFailure { helper, stdout, stderr }) => {
            Err(Error::new(format!("`{helper}` failed: {}", [stdout, stderr].concat().trim())))
        }
        Err(Failure::HelperCommunicationError) => Err(Error::not_found(
            "the `docker-credential-` helper that it names is not on PATH, or cannot be run",
        )),
        Err(other) => Err(Error::bad_input(other.to_string())),
    }
}

/// Some tools leave `"auth": ""` where a helper has the secret.
fn drop_empty_texts(value: &mut Value) {
    if let Value::Object(keys) = value {
        keys.retain(|_, value| value.as_str() != Some(""));
        keys.values_mut().for_each(drop_empty_texts);
    }
}

/// podman may file a login under a repository or one of its folders. The longest counts.
fn best_key(settings: &Value, server: &str, repository: &str) -> String {
    let is_default = DEFAULT_REGISTRY_SERVERS.contains(&server);
    let path = format!("{}/{repository}", if is_default { DEFAULT_REGISTRY } else { server });
    let mut keys = std::iter::successors(Some(path.as_str()), |key| Some(key.rsplit_once('/')?.0));
    let listed =
        keys.find(|key| ["auths", "credHelpers"].iter().any(|list| settings[list].get(key).is_some()));
    listed.unwrap_or(if is_default { DEFAULT_REGISTRY_KEY } else { server }).into()
}
