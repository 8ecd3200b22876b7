//! The one HTTP client: verified TLS, time-outs, bounded retries, and errors that repeat nothing of a server's body.

use std::{
    collections::HashMap,
    fmt,
    net::IpAddr,
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
pub use ureq::http::{Method, Request, Response, StatusCode, Uri};
use ureq::{
    Agent,
    tls::{PemItem, RootCerts, TlsConfig},
};

use super::{BackendError, lease::locked};
use crate::{
    error::{BackendErrorKind, shown},
    log::debug,
    model::{Invalid, Value},
};

/// How many requests are under way at once.
pub const CONCURRENCY: usize = 16;
const ATTEMPTS: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_BODY: u64 = 16 << 20;
/// For this long after a host has failed to answer, requests to it fail at once, so a queue of them costs one wait.
const MEMORY_OF_SILENCE: Duration = Duration::from_secs(1);

/// The limit on one request, from `HVM_TIMEOUT`.
pub fn timeout() -> Result<Duration, BackendError> {
    let Ok(text) = std::env::var("HVM_TIMEOUT") else { return Ok(Duration::from_secs(10)) };
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 3600.0);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        BackendError::invalid("HVM_TIMEOUT is not a number of seconds, up to 3600").with_help("write HVM_TIMEOUT=30")
    })
}

/// The base URL of a server, with no credentials in it and no slash at its end.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    url: String,
    authority: String,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let uri = text.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let authority = uri.as_ref().and_then(Uri::authority).filter(|_| !text.contains(['@', '?', '#']));
        let authority = authority.filter(|authority| !authority.host().is_empty()).ok_or_else(|| {
            Invalid::new("the server's address is not a plain URL", "write it as `https://HOST` or `https://HOST:PORT`")
        })?;
        Ok(Self { url: text.trim_end_matches('/').to_owned(), authority: authority.as_str().to_lowercase() })
    }

    /// `HOST` or `HOST:PORT`.
    pub fn authority(&self) -> &str {
        &self.authority
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url)
    }
}

/// Text as a part of a URL. Slashes stay.
pub fn encoded(text: &str) -> impl fmt::Display + '_ {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(text, RESERVED)
}

/// A request with a JSON body, or with none.
pub fn request(
    method: Method,
    url: &str,
    headers: &[(&str, &str)],
    body: Option<&Value>,
) -> Result<Request<Vec<u8>>, BackendError> {
    let mut builder = Request::builder().method(method).uri(url);
    if body.is_some() && !headers.iter().any(|(name, _)| *name == "content-type") {
        builder = builder.header("content-type", "application/json");
    }
    let builder = headers.iter().fold(builder, |builder, (name, value)| builder.header(*name, *value));
    builder.body(body.map(|body| body.to_string().into_bytes()).unwrap_or_default()).map_err(|_| {
        BackendError::invalid("a token, a namespace or a name has a character that HTTP does not allow")
            .with_help("look for a line break or a stray character in it")
    })
}

/// A server's answer. It has no `Debug`, as it holds secrets.
pub struct Answer {
    pub status: StatusCode,
    /// Null when the body is not JSON.
    pub body: Value,
}

impl Answer {
    /// The error for a status that is not a success. `code` is the service's name for the fault.
    pub fn error(&self, kind: BackendErrorKind, message: impl fmt::Display, code: Option<&str>) -> BackendError {
        let is_word =
            |code: &&str| code.len() <= 50 && code.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
        let code = code.filter(is_word).map(|code| format!(" {code}")).unwrap_or_default();
        BackendError::new(kind, format!("{message} (HTTP {}{code})", self.status.as_u16()))
    }

    /// The usual error for this status, from `store` about the secret `name`.
    pub fn failure(&self, store: &str, name: &str, code: Option<&str>, needs: &str) -> BackendError {
        self.failure_as(self.status.as_u16(), store, name, code, needs)
    }

    /// As [`Self::failure`], for a service that answers 400 where it means another `status`.
    pub fn failure_as(&self, status: u16, store: &str, name: &str, code: Option<&str>, needs: &str) -> BackendError {
        use BackendErrorKind::{Denied, Invalid, NotFound, Unreachable};
        let (kind, message, help) = match status {
            404 => {
                (NotFound, format!("{store} has no `{name}`"), "check the reference, or store it with `hvm set-value`")
            }
            401 | 403 => (Denied, format!("{store} denied access to `{name}`"), needs),
            429 => (Unreachable, format!("{store} is throttling requests"), "wait, and run the command again"),
            500.. => (Unreachable, format!("{store} is failing"), "check the server, and run the command again"),
            300..=399 => (
                Unreachable,
                format!("{store} redirects elsewhere"),
                "hvm follows no redirect: give it the final address",
            ),
            _ => (
                Invalid,
                format!("{store} refused the request for `{name}`"),
                "check the reference and the backend's settings",
            ),
        };
        self.error(kind, message, code).with_help(help)
    }
}

/// Whether a status says that the same request may work in a moment.
pub fn is_passing(status: StatusCode, _body: &[u8]) -> bool {
    matches!(status.as_u16(), 429 | 500 | 502..=504)
}

pub struct Client {
    agent: Agent,
    timeout: Duration,
    silent: Mutex<HashMap<String, (BackendError, Instant)>>,
    /// Requests in a row that have failed every attempt. After a whole round of them, none is tried twice.
    exhausted: AtomicUsize,
}

impl Client {
    /// Trusts the certificates in `ca_file`, or else the system's.
    pub fn new(ca_file: Option<&Path>) -> Result<Self, BackendError> {
        let roots = ca_file.map(private_roots).transpose()?.unwrap_or(RootCerts::PlatformVerifier);
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but aws-lc is a long C build")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = Agent::config_builder()
            .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).root_certs(roots).build())
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(2 * CONCURRENCY)
            .max_idle_connections_per_host(CONCURRENCY)
            .user_agent(concat!("hvm/", env!("CARGO_PKG_VERSION")));
        let agent = config.build().new_agent();
        Ok(Self { agent, timeout: timeout()?, silent: Mutex::default(), exhausted: AtomicUsize::new(0) })
    }

    pub fn json(
        &self,
        request: &Request<Vec<u8>>,
        is_passing: fn(StatusCode, &[u8]) -> bool,
    ) -> Result<Answer, BackendError> {
        let response = self.send(request, is_passing)?;
        Ok(Answer { status: response.status(), body: serde_json::from_slice(response.body()).unwrap_or_default() })
    }

    /// Sends the request, and again after a pause while `is_passing` says that its failure may pass.
    pub fn send(
        &self,
        request: &Request<Vec<u8>>,
        is_passing: fn(StatusCode, &[u8]) -> bool,
    ) -> Result<Response<Vec<u8>>, BackendError> {
        let host = request.uri().authority().map(ToString::to_string).unwrap_or_default();
        let mut attempt = 1;
        loop {
            if let Some((error, _)) = locked(&self.silent).get(&host).filter(|(_, at)| at.elapsed() < MEMORY_OF_SILENCE)
            {
                return Err(error.clone());
            }
            let outcome = self.send_once(request);
            let status = outcome.as_ref().map_or("no answer".to_owned(), |response| response.status().to_string());
            debug!("{} {host}{}: {status}", request.method(), request.uri().path());
            let may_pass = match &outcome {
                Ok(response) => is_passing(response.status(), response.body()),
                Err(cause) => was_cut_off(cause),
            };
            if may_pass && attempt < ATTEMPTS && self.exhausted.load(Ordering::Relaxed) < CONCURRENCY {
                std::thread::sleep(pause(attempt, outcome.as_ref().ok()));
                attempt += 1;
                continue;
            }
            match may_pass {
                true => drop(self.exhausted.fetch_add(1, Ordering::Relaxed)),
                false => self.exhausted.store(0, Ordering::Relaxed),
            }
            return outcome.map_err(|cause| {
                let error = unreachable(&host, &cause, self.timeout);
                locked(&self.silent).insert(host, (error.clone(), Instant::now()));
                error
            });
        }
    }

    fn send_once(&self, request: &Request<Vec<u8>>) -> Result<Response<Vec<u8>>, ureq::Error> {
        let host = request.uri().host().unwrap_or_default();
        let mut config = self.agent.configure_request(request.clone()).timeout_global(Some(self.timeout));
        if is_nearby(host) {
            // Outside its cloud, a metadata address does not refuse a connection but ignores it.
            config = config.proxy(None).timeout_connect(Some(self.timeout.min(Duration::from_secs(2))));
        }
        let request = config.build();
        let response = match *request.method() {
            Method::GET | Method::DELETE => self.agent.run(request.map(|_| ())),
            _ => self.agent.run(request),
        };
        let (parts, mut body) = response?.into_parts();
        Ok(Response::from_parts(parts, body.with_config().limit(LONGEST_BODY).read_to_vec()?))
    }
}

/// This machine, or its cloud's metadata service: no proxy can reach them for us.
fn is_nearby(host: &str) -> bool {
    match host.trim_matches(['[', ']']).parse() {
        Ok(IpAddr::V4(address)) => address.is_loopback() || address.is_link_local(),
        Ok(IpAddr::V6(address)) => address.is_loopback() || address.segments()[..2] == [0xfd00, 0xec2],
        Err(_) => matches!(host, "localhost" | "metadata.google.internal"),
    }
}

fn was_cut_off(cause: &ureq::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(cause, ureq::Error::Io(cause) if matches!(cause.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof))
}

/// What `Retry-After` asks for, or else a doubling pause, scattered so that the threads do not return together.
fn pause(attempt: u32, response: Option<&Response<Vec<u8>>>) -> Duration {
    let asked = response.and_then(|response| response.headers().get("retry-after")?.to_str().ok()?.parse().ok());
    let backoff = (FIRST_PAUSE * (1 << (attempt - 1))).mul_f32(0.5 + fastrand::f32() / 2.0);
    asked.map_or(backoff, |seconds| Duration::from_secs(seconds).clamp(backoff, LONGEST_PAUSE))
}

fn unreachable(host: &str, cause: &ureq::Error, timeout: Duration) -> BackendError {
    const CHECK: &str = "check the address, the network, and that the server is running";
    let tls = match cause {
        ureq::Error::Rustls(cause) => Some(cause),
        ureq::Error::Io(cause) => cause.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()),
        _ => None,
    };
    let (why, help) = match (cause, tls) {
        (_, Some(cause)) => (
            format!("TLS failed: {cause}"),
            "for a private CA, set Vault's `ca_cert` or VAULT_CACERT, or add the CA to the system's roots",
        ),
        (ureq::Error::Timeout(_), _) => (
            format!("it timed out (the limit is {} s)", timeout.as_secs_f64()),
            "check the server, or allow it more seconds with HVM_TIMEOUT",
        ),
        (ureq::Error::Io(cause), _) => (cause.to_string(), CHECK),
        (ureq::Error::HostNotFound, _) => ("there is no such host".to_owned(), CHECK),
        (ureq::Error::ConnectionFailed, _) => ("the connection failed".to_owned(), CHECK),
        (ureq::Error::ConnectProxyFailed(_), _) => ("the proxy refused".to_owned(), "check HTTPS_PROXY and NO_PROXY"),
        _ => ("its answer is not HTTP, or is too long".to_owned(), CHECK),
    };
    BackendError::unreachable(format!("cannot reach {host}: {why}")).with_help(help)
}

fn private_roots(file: &Path) -> Result<RootCerts, BackendError> {
    let pem = crate::store::read_bytes(file)?;
    let certificate = |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
    let certificates: Vec<_> = ureq::tls::parse_pem(&pem).filter_map(certificate).collect();
    if certificates.is_empty() {
        return Err(BackendError::invalid(format!("{} holds no certificate", shown(file)))
            .with_help("name a PEM file with the CA's certificate"));
    }
    Ok(RootCerts::new_with_certs(&certificates))
}
