//! Answers a registry's demand for authentication: with a password, or with a token from the service that it names.

use std::fs::File;
use std::io::{Read, Seek};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http_auth::ChallengeRef;
use reqwest::Method;
use rustix::fs::{MemfdFlags, memfd_create};
use serde::Deserialize;
use underlay_plugin_api::ErrorKind;
use url::{Url, form_urlencoded};

use super::credentials::Secret;
use crate::basics::limits;
use crate::transfer::http::{Answer, Body, Http, Question};
use crate::{Context, Error, Result};

#[derive(Deserialize)]
struct Grant {
    token: Option<String>,
    access_token: Option<String>,
}

/// The `Authorization` header that meets the demand of a 401. `None` if we have nothing to offer.
pub fn authorization(
    http: &Http,
    demand: &Answer,
    repository: &str,
    secret: Option<&Secret>,
) -> Result<Option<String>> {
    let challenges = demand.headers("www-authenticate").flat_map(http_auth::parse_challenges).flatten();
    let challenges = Vec::from_iter(challenges);
    let of_scheme =
        |scheme: &str| challenges.iter().find(|challenge| challenge.scheme.eq_ignore_ascii_case(scheme));
    if let Some(challenge) = of_scheme("bearer") {
        let service = token_service(challenge, &demand.url)?;
        let mut parameters = Vec::from_iter(parameter(challenge, "service").map(|name| ("service", name)));
        let scopes = parameter(challenge, "scope").unwrap_or_else(|| format!("repository:{repository}:pull"));
        parameters.extend(scopes.split_whitespace().map(|scope| ("scope", scope.into())));
        return token(http, service, parameters, secret).map(|token| Some(format!("Bearer {token}")));
    }
    Ok(of_scheme("basic").and(secret).and_then(basic))
}

fn basic(secret: &Secret) -> Option<String> {
    let Secret::Password { user, password } = secret else { return None };
    Some(format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}"))))
}

fn parameter(challenge: &ChallengeRef, wanted: &str) -> Option<String> {
    let found = challenge.params.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
    found.map(|(_, value)| value.to_unescaped())
}

fn token_service(challenge: &ChallengeRef, registry_url: &str) -> Result<Url> {
    let realm = parameter(challenge, "realm").unwrap_or_default();
    let is_safe =
        |url: &Url| url.scheme() == "https" || url.scheme() == "http" && registry_url.starts_with("http:");
    Url::parse(&realm).ok().filter(is_safe).ok_or_else(|| {
        Error::new(format!("The registry sends us to `{realm}` for a token, which is no HTTPS address"))
            .of_kind(ErrorKind::Network)
    })
}

fn token(
    http: &Http,
    mut service: Url,
    parameters: Vec<(&str, String)>,
    secret: Option<&Secret>,
) -> Result<String> {
    // It stays in memory, since it is a secret.
    let mut file = File::from(memfd_create("token", MemfdFlags::CLOEXEC)?);
    let most_bytes = limits::MANIFEST_BYTES;
    let answer = if let Some(Secret::RefreshToken(token)) = secret {
        let grant = [("grant_type", "refresh_token"), ("client_id", "underlay"), ("refresh_token", token)];
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(parameters)
            .extend_pairs(grant)
            .finish();
        let headers = [("content-type".into(), "application/x-www-form-urlencoded".into())];
        http.ask(
            &Question {
                method: Method::POST,
                url: service.as_str(),
                headers: &headers,
                body: Some(Body::Text(&form)),
                most_bytes,
            },
            &mut file,
        )?
    } else {
        service.query_pairs_mut().extend_pairs(parameters);
        let headers = Vec::from_iter(secret.and_then(basic).map(|value| ("authorization".into(), value)));
        http.ask(&Question { most_bytes, ..Question::get(service.as_str(), &headers) }, &mut file)?
    };
    if !answer.status.is_success() {
        // OAuth answers 400 to a refresh token that has expired.
        let is_denial = matches!(answer.status.as_u16(), 400 | 401 | 403);
        let kind = if is_denial { ErrorKind::Authentication } else { ErrorKind::Network };
        return Err(Error::new(format!("its token service answered {}", answer.status)).of_kind(kind));
    }

    let mut body = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut body)).context(|| "Cannot read the token")?;
    // The parser's error might quote the token.
    let grant = serde_json::from_slice::<Grant>(&body).ok();
    let token = grant
        .and_then(|grant| grant.token.into_iter().chain(grant.access_token).find(|token| !token.is_empty()));
    token.ok_or_else(|| Error::new("The registry's token service gave no token").of_kind(ErrorKind::Network))
}
