//! An HTTP GET, with its redirections, proxies, passwords and certificates handled as curl does.

use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt, io};

use ureq::http::{Response, Uri, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Connector, DefaultConnector};
use ureq::{Agent, Body, Proxy};

use super::address::{credentials, host_and_port, origin, resolve, target};
use super::forward::Forwarder;
use super::proxy;
use tcsi_messages::{Error, Result};

/// How long a server may be silent before the transfer counts as broken.
const PATIENCE: Duration = Duration::from_secs(60);
const MOST_REDIRECTIONS: usize = 20;

/// The file at `first`. Messages call it `name`. An answer that will not change by itself is bad input.
pub(super) fn get(first: &Uri, name: &str) -> Result<Body> {
    let mut address = first.clone();
    for _ in 0..=MOST_REDIRECTIONS {
        // A password goes only to the server that it was given for.
        let password =
            credentials(&address).or_else(|| credentials(first).filter(|_| origin(first) == origin(&address)));
        let response = request(&address, password, name)?;
        let status = response.status().as_u16();
        let answer = format!("the server answered with HTTP status {status}");
        match (status, response.headers().get(header::LOCATION)) {
            (200 | 203, _) => return Ok(response.into_body()),
            (301..=303 | 307 | 308, Some(location)) => {
                let next = resolve(&address, location.as_bytes());
                address = next.ok_or_else(|| Error::input(name, "it is redirected to what is no HTTP address"))?;
            }
            (202, _) => return Err(broken(name, answer + ", so the file is not ready yet")),
            (408 | 429 | 500.., _) => return Err(broken(name, answer)),
            _ => return Err(Error::input(name, answer)),
        }
    }
    Err(Error::input(name, format!("it is redirected more than {MOST_REDIRECTIONS} times")))
}

/// A failure that trying again may cure.
pub(super) fn broken(name: &str, cause: impl fmt::Display) -> Error {
    Error::io(name, io::Error::other(format!("the download failed: {cause}")))
}

fn request(address: &Uri, password: Option<String>, name: &str) -> Result<Response<Body>> {
    let is_secure = |address: &Uri| address.scheme_str() == Some("https");
    let proxy = proxy::for_address(address)?;
    let mut config = Agent::config_builder()
        .user_agent(concat!("tcsi/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(PATIENCE))
        .timeout_per_read(Some(PATIENCE))
        .http_status_as_error(false)
        .max_redirects(0);
    if is_secure(address) || proxy.as_ref().is_some_and(is_secure) {
        config = config.tls_config(tls()?);
    }
    let mut request = match proxy {
        Some(proxy) if !is_secure(address) => {
            let connector = DefaultConnector::new().chain(Forwarder { origin: origin(address) });
            let agent = Agent::with_parts(config.proxy(None).build(), connector, DefaultResolver::default());
            let request = agent.get(origin(&proxy) + &target(address)).header(header::HOST, host_and_port(address));
            if let Some(own) = credentials(&proxy) { request.header(header::PROXY_AUTHORIZATION, own) } else { request }
        }
        tunnel => {
            let tunnel = tunnel.map(|proxy| Proxy::new(&proxy.to_string())).transpose().map_err(Error::usage)?;
            Agent::from(config.proxy(tunnel).build()).get(origin(address) + &target(address))
        }
    };
    if let Some(password) = password {
        request = request.header(header::AUTHORIZATION, password);
    }
    request.call().map_err(|error| match error.to_string() {
        cause if cause.contains("UnknownIssuer") => {
            broken(name, format!("{cause}; SSL_CERT_FILE can name a file with the certificate of its authority"))
        }
        cause => broken(name, cause),
    })
}

/// Trusts the certificates that the environment names, or else the system's, or else Mozilla's.
fn tls() -> Result<TlsConfig> {
    let found = rustls_native_certs::load_native_certs();
    let is_set = |name: &&str| env::var_os(name).is_some_and(|path| !path.is_empty());
    let roots = match ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
        _ if !found.certs.is_empty() => found.certs.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
        Some(name) => {
            let cause = found.errors.first().map(|error| format!(": {error}")).unwrap_or_default();
            return Err(Error::usage(format!("{name} gives no certificate in PEM form{cause}")));
        }
        None => RootCerts::WebPki,
    };
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but it is far quicker to build than aws-lc")]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    Ok(TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(cryptography).build())
}
