//! Downloading one file, patiently, and keeping it only if it is right.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy, ProxyProtocol};

use super::checksum::copy_verified;
use super::manifest::FileEntry;

const ATTEMPTS: u32 = 3;

/// How to reach a server.
#[derive(Debug, Clone)]
pub struct Transfer {
    /// The proxy's address, if there is one.
    pub proxy: Option<String>,
    /// How long a server may stay silent.
    pub stall: Duration,
    /// The wait before the second attempt. It doubles for each further one.
    pub pause: Duration,
}

impl Transfer {
    /// With the proxy that the usual variables name for `url`, as curl reads them.
    pub fn from_env(url: &str) -> Self {
        let own = if url.starts_with("https:") { "https_proxy" } else { "http_proxy" };
        let names = [own, "all_proxy", "http_proxy"]
            .into_iter()
            .flat_map(|name| [name.into(), name.to_uppercase()]);
        let is_exempt = Proxy::try_from_env()
            .zip(url.parse().ok())
            .is_some_and(|(proxy, uri)| proxy.is_no_proxy(&uri));
        let proxy = names
            .filter_map(|name: String| std::env::var(name).ok())
            .find(|value| !value.is_empty());
        Self {
            proxy: proxy.filter(|_| !is_exempt),
            stall: Duration::from_secs(30),
            pause: Duration::from_secs(1),
        }
    }

    fn agent(&self) -> Result<Agent> {
        // The address may hold a password, so it is never shown.
        let proxy = self
            .proxy
            .as_deref()
            .map(Proxy::new)
            .transpose()
            .ok()
            .context("the proxy's address is not valid")?;
        ensure!(
            proxy.as_ref().is_none_or(|proxy| matches!(
                proxy.protocol(),
                ProxyProtocol::Http | ProxyProtocol::Https
            )),
            "the proxy variables name a SOCKS proxy, which is not supported; set https_proxy to an HTTP proxy"
        );
        let system = rustls_native_certs::load_native_certs().certs;
        let roots = match system.is_empty() {
            true => RootCerts::WebPki,
            false => system.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
        };
        #[allow(
            deprecated,
            reason = "ring builds far faster; the files are public and checksummed"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls =
            TlsConfig::builder().unversioned_rustls_crypto_provider(provider).root_certs(roots);
        let stall = Some(self.stall);
        let config = Agent::config_builder().tls_config(tls.build()).proxy(proxy);
        let config = config.timeout_resolve(stall).timeout_connect(stall).timeout_per_read(stall);
        Ok(config.timeout_per_write(stall).build().new_agent())
    }

    pub(super) fn download(&self, entry: &FileEntry, path: &Path) -> Result<()> {
        let agent = self.agent()?;
        let size = entry.bytes.map(|bytes| format!(" ({})", HumanBytes(bytes))).unwrap_or_default();
        eprintln!("downloading {}{size}", entry.url);
        let mut attempts = 1;
        loop {
            match attempt(&agent, entry, path) {
                Err(error) if attempts < ATTEMPTS && may_pass(&error) => {
                    eprintln!("warning: {error:#}; trying again");
                    std::thread::sleep(self.pause * (1 << (attempts - 1)));
                    attempts += 1;
                }
                result => return result,
            }
        }
    }
}

/// Whether trying again could help: not if the server says that the request itself is wrong.
fn may_pass(error: &anyhow::Error) -> bool {
    !matches!(error.downcast_ref(), Some(&ureq::Error::StatusCode(code @ 400..500)) if code != 408 && code != 429)
}

fn attempt(agent: &Agent, entry: &FileEntry, path: &Path) -> Result<()> {
    let body = agent.get(&entry.url).call()?.into_body().into_reader();
    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left")?;
    let bar = entry.bytes.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style);
    std::fs::create_dir_all(path.parent().unwrap_or(path))?;
    let result =
        easyuq::write_atomically(path, |file| copy_verified(entry, bar.wrap_read(body), file));
    bar.finish_and_clear();
    result
}
