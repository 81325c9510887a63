//! The servers that are reached with an ecosystem's own certificates, logins and proxy.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use reqwest::Method;
use reqwest::blocking::{Client, RequestBuilder};
use underlay_plugin_api::{Access, Login, ProxyRule};
use url::{Origin, Url};

use super::client;
use crate::Result;
use crate::basics::sync::locked;

#[derive(Default)]
pub struct Routes {
    /// By ecosystem. Those with nothing to say are left out.
    settings: Mutex<HashMap<String, Arc<Access>>>,
    assigned: Mutex<HashMap<Origin, Arc<Route>>>,
    usual: Arc<Route>,
}

#[derive(Default)]
struct Route {
    access: Arc<Access>,
    proxy_rule: Option<ProxyRule>,
    /// The server's name, if its certificate is not to be checked.
    unchecked_host: Option<String>,
    client: OnceLock<Result<Client>>,
}

impl Routes {
    pub fn learn(&self, ecosystem: &str, access: Access) {
        let mut settings = locked(&self.settings);
        if access == Access::default() {
            settings.remove(ecosystem);
        } else if settings.get(ecosystem).is_none_or(|known| **known != access) {
            settings.insert(ecosystem.into(), access.into());
        }
    }

    pub fn knows(&self, ecosystem: &str) -> bool {
        locked(&self.settings).contains_key(ecosystem)
    }

    /// Has the server of `url` reached with the settings of `ecosystem`.
    pub fn assign(&self, url: &str, ecosystem: &str) {
        let Some(access) = locked(&self.settings).get(ecosystem).cloned() else { return };
        let Ok(url) = Url::parse(url) else { return };
        let Origin::Tuple(_, host, port) = url.origin() else { return };
        let mut assigned = locked(&self.assigned);
        if assigned.get(&url.origin()).is_some_and(|route| Arc::ptr_eq(&route.access, &access)) {
            return;
        }
        let names = [host.to_string(), format!("{host}:{port}")];
        let is_unchecked = access.unchecked_hosts.iter().any(|listed| names.contains(&listed.to_lowercase()));
        let unchecked_host = is_unchecked.then(|| host.to_string().trim_matches(['[', ']']).into());
        let fits = |rule: &&ProxyRule| {
            rule.scheme == url.scheme() && rule.host.as_ref().is_none_or(|name| *name == names[0])
        };
        let proxy_rule = access.proxy_rules.iter().find(fits).cloned();
        assigned.insert(
            url.origin(),
            Arc::new(Route { access, proxy_rule, unchecked_host, client: OnceLock::new() }),
        );
    }

    pub fn request(&self, method: Method, url: &str, timeout: Duration) -> Result<RequestBuilder> {
        let parsed = Url::parse(url).ok();
        let assigned = parsed.as_ref().and_then(|url| locked(&self.assigned).get(&url.origin()).cloned());
        let route = assigned.unwrap_or_else(|| self.usual.clone());
        let build =
            || client::build(timeout, &route.access, route.proxy_rule.as_ref(), route.unchecked_host.clone());
        let request = route.client.get_or_init(build).clone()?.request(method, url);

        let Some(url) = parsed.filter(|url| url.username().is_empty() && url.password().is_none()) else {
            return Ok(request);
        };
        Ok(match route.access.logins.iter().find(|login| is_for(login, &url)) {
            Some(login) => request.basic_auth(&login.user, Some(&login.password)),
            None => request,
        })
    }
}

fn is_for(login: &Login, url: &Url) -> bool {
    login.host.as_deref().is_none_or(|host| Some(host) == url.host_str())
        && login.scheme.as_deref().is_none_or(|scheme| scheme == url.scheme())
        && login.port.is_none_or(|port| Some(port) == url.port_or_known_default())
        && url.path().starts_with(&login.path)
}
