//! Who gets in. Any program on this machine can reach the port, and any site can make a browser ask it.
//!
//! The token is the first part of every path. A cookie would also be sent to other ports of this host.

use axum::http::{HeaderMap, HeaderValue, Method, header};
use spren_protocol::{Error, Result};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
const PROTECTIONS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
];

#[derive(Clone)]
pub struct Guard {
    host: String,
    token: String,
}

impl Guard {
    pub fn new(port: u16) -> Result<Self> {
        let mut random = [0; 24];
        getrandom::fill(&mut random).map_err(Error::internal)?;
        Ok(Self {
            host: format!("127.0.0.1:{port}"),
            token: random.iter().map(|byte| format!("{byte:02x}")).collect(),
        })
    }

    pub fn url(&self, page: &str) -> String {
        format!("http://{}/{}/{page}", self.host, self.token)
    }

    pub fn admits(&self, method: &Method, path: &str, headers: &HeaderMap) -> bool {
        let is_our_host = Vec::from_iter(headers.get_all(header::HOST)) == [self.host.as_str()];
        let is_from_our_page = match headers.get(header::ORIGIN) {
            Some(origin) => *origin == format!("http://{}", self.host),
            // A browser sends one with everything but a plain fetch of a page.
            None => [Method::GET, Method::HEAD].contains(method),
        };
        is_our_host && is_from_our_page && self.is_token(path.split('/').nth(1).unwrap_or_default())
    }

    /// It takes as long wherever the two differ.
    fn is_token(&self, given: &str) -> bool {
        let difference =
            given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
        given.len() == self.token.len() && difference == 0
    }
}

pub fn protect(headers: &mut HeaderMap) {
    for (name, value) in PROTECTIONS {
        headers.insert(name, HeaderValue::from_static(value));
    }
}
