//! One server's copy of a repository, and our standing with that server.

use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use percent_encoding::percent_decode_str;
use reqwest::{Method, StatusCode};
use serde_json::Value;
use underlay_plugin_api::ErrorKind;
use url::{Position, Url};

use super::credentials::{self, Credentials, Secret};
use super::login;
use crate::basics::sync::locked;
use crate::transfer::http::{Answer, Http, Question};
use crate::transfer::image::manifest::MANIFEST_TYPES;
use crate::{Context, Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The registry, or a mirror that the user has named to us.
    Authority,
    /// It is only there for speed, so its failure is none of ours.
    Cache,
    /// The same, and it is not asked about tags.
    CacheOfDigests,
}

pub struct Endpoint {
    /// `SCHEME://SERVER/v2/REPOSITORY`, without credentials.
    pub url: Url,
    pub role: Role,
    is_given_up: AtomicBool,
    /// They are looked for only once the server asks, since a helper may be slow or may prompt.
    credentials: OnceLock<Result<Option<Credentials>>>,
    /// The `Authorization` header that was last good.
    authorization: Mutex<Option<String>>,
}

impl Endpoint {
    pub fn new(address: &str, role: Role) -> Result<Self> {
        let mut url = Url::parse(address).context(|| format!("{address} is not an address"))?;
        let credentials = OnceLock::new();
        if let Some(password) = url.password() {
            let [user, password] =
                [url.username(), password].map(|text| percent_decode_str(text).decode_utf8_lossy().into());
            let stated =
                Credentials { secret: Secret::Password { user, password }, origin: "its address".into() };
            credentials.get_or_init(|| Ok(Some(stated)));
            url = Url::parse(&format!("{}://{}", url.scheme(), &url[Position::BeforeHost..]))?;
        }
        Ok(Self { url, role, is_given_up: false.into(), credentials, authorization: Mutex::default() })
    }

    /// `HOST[:PORT]`.
    pub fn server(&self) -> &str {
        &self.url[Position::BeforeHost..Position::AfterPort]
    }

    fn repository(&self) -> &str {
        self.url.path().split_once("/v2/").map_or("", |(_, repository)| repository)
    }

    pub fn give_up(&self) {
        self.is_given_up.store(true, Ordering::Relaxed);
    }

    pub fn is_given_up(&self) -> bool {
        self.is_given_up.load(Ordering::Relaxed)
    }

    /// Asks for a path of the repository. It logs in if the server demands that, as it does again when a token expires.
    pub fn ask(
        &self,
        http: &Http,
        method: Method,
        path: &str,
        most_bytes: u64,
        file: &mut File,
    ) -> Result<Answer> {
        let url = format!("{}/{path}", self.url);
        let headers = [("accept".into(), MANIFEST_TYPES.join(", ") + ", */*;q=0.1")];
        self.send(http, &Question { method, most_bytes, ..Question::get(&url, &headers) }, file)
    }

    /// The same for any question. Another server than this one gets no credentials.
    pub fn send(&self, http: &Http, question: &Question, file: &mut File) -> Result<Answer> {
        let is_own = |url: &str| Url::parse(url).is_ok_and(|url| url.origin() == self.url.origin());
        let ask = |authorization: Option<String>, file: &mut File| {
            let mut headers = question.headers.to_vec();
            let authorization = authorization.filter(|_| is_own(question.url));
            headers.extend(authorization.map(|value| ("authorization".into(), value)));
            let question = Question { method: question.method.clone(), headers: &headers, ..*question };
            if self.role != Role::Authority {
                http.ask_with_retries(&question, file, 0)
            } else {
                http.ask(&question, file)
            }
        };
        let known = locked(&self.authorization).clone();
        let answer = ask(known, file)?;
        // A server that we were sent on to has no claim to the credentials.
        if answer.status != StatusCode::UNAUTHORIZED || !is_own(&answer.url) {
            return Ok(answer);
        }

        let found = self.credentials.get_or_init(|| credentials::find(self.server(), self.repository()));
        // A public image needs none, so a broken helper matters only if the server then refuses.
        let secret = found.as_ref().ok().and_then(|found| Some(&found.as_ref()?.secret));
        let authorization =
            login::authorization(http, &answer, self.repository(), secret).map_err(|error| {
                if error.kind == ErrorKind::Authentication { self.denial().because(error) } else { error }
            })?;
        let Some(authorization) = authorization else { return Ok(answer) };
        *locked(&self.authorization) = Some(authorization.clone());
        ask(Some(authorization), file)
    }

    /// The error for an answer that is no success, with the registry's own words.
    pub fn refusal(&self, path: &str, answer: &Answer) -> Error {
        let mut error = answer.refusal(&format!("{}/{path}", self.url));
        if error.kind == ErrorKind::Authentication {
            error = self.denial().because(format!("it answered {}", answer.status));
        }
        let excuse: Value = serde_json::from_slice(&answer.excuse).unwrap_or_default();
        let messages =
            excuse["errors"].as_array().into_iter().flatten().filter_map(|each| each["message"].as_str());
        messages.map(|message| message.replace(char::is_control, " ")).fold(error, Error::because)
    }

    fn denial(&self) -> Error {
        let (server, repository) = (self.server(), self.repository());
        let error = match self.credentials.get() {
            Some(Ok(Some(Credentials { origin, .. }))) => {
                Error::new(format!("{server} refused the credentials from {origin} for `{repository}`"))
            }
            Some(Err(failure)) => {
                Error::new(format!("{server} wants credentials for `{repository}`, and they cannot be read"))
                    .because(failure)
            }
            _ => Error::new(format!("{server} wants credentials for `{repository}`, and there are none")),
        };
        error.of_kind(ErrorKind::Authentication).hint(format!(
            "Log in with `docker login {server}` or `podman login {server}`. Many registries answer the same for a misspelt name."
        ))
    }
}
