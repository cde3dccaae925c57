//! The flags that say whom to ask and how, and the client that they make together with the settings file.

use std::{ffi::OsString, path::PathBuf, time::Duration};

use clap::Args;

use super::{
    file::{File, Password, duration},
    local,
};
use crate::{
    cli::node_flags::NodeFlags,
    client::{Client, Query, Url, tls},
    filter::Filter,
    host::{Error, Result},
};

const PASSWORD_VARIABLE: &str = "GANETI_EXPORTER_PASSWORD";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, Default, PartialEq, Args)]
#[group(skip)]
pub struct Options {
    /// The daemon to ask: HOST, HOST:PORT or a URL [default: http://localhost:1815]
    #[arg(long)]
    url: Option<String>,

    /// How long each node may take [default: 3s]
    #[arg(long, short, value_name = "DURATION", value_parser = duration)]
    timeout: Option<Duration>,

    /// For basic authentication. Beyond loopback, --url must start with https:// or http://
    #[arg(long, value_name = "NAME")]
    user: Option<String>,

    /// The user's password [default: $GANETI_EXPORTER_PASSWORD]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,

    /// The authorities to trust, or the daemon's own certificate [default: the system's authorities]
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,

    /// A client certificate
    #[arg(long, value_name = "FILE")]
    cert_file: Option<PathBuf>,

    /// Its key
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,

    /// Accept a certificate for this name too
    #[arg(long, value_name = "NAME")]
    server_name: Option<String>,

    /// Defaults for the flags from --url on, or "" for none [default: $GANETI_EXPORTER_CLIENT_CONFIG, else
    /// /etc/ganeti-exporter/client.yml under the root]
    #[arg(long = "client.config.file", value_name = "FILE")]
    config_file: Option<OsString>,
}

impl Options {
    /// `None` with `--replay` or `--demo`, which need no daemon.
    pub async fn client(&self, node: &NodeFlags, query: &Query) -> Result<Option<Client>> {
        query.filter.as_deref().map(Filter::parse).transpose().map_err(|error| Error::new(error.to_string()))?;
        match node.is_replay() {
            true if self.url.is_some() => return Err(Error::new("--url cannot be combined with --replay or --demo")),
            true => return Ok(None),
            false => {}
        }
        let file = File::find(self.config_file.as_deref(), &node.roots()?)?;
        let mut url = self.url.as_deref().map_or(Ok(file.url.clone()), |text| Url::parse_like(text, &file.url))?;
        let tls = self.tls(&file, &url)?;
        let (mut password, mut hint) = (self.password(), file.unreadable.clone());
        let user = self.user.as_ref().or(file.user.as_ref());
        if password.is_none() && user == file.user.as_ref() && file.password.is_some() {
            if self.may_get_stored_password(node, &file, &url).await {
                password.clone_from(&file.password);
                // Only the file can allow its password to travel unencrypted.
                url.has_scheme = url.is_tls || file.url.has_scheme;
            } else {
                let (path, own) = (file.path.display(), &file.url);
                hint = Some(format!("the password in {path} is only for {own} and its cluster: see --password-file"));
            }
        }
        let login = match (user, password) {
            (Some(user), _) if user.contains(':') => {
                return Err(Error::new("--user must not hold a password: use --password-file"));
            }
            (Some(user), Some(password)) => Some((user.clone(), password.read()?)),
            (Some(_), None) if self.user.is_some() => {
                return Err(Error::new(format!("--user needs --password-file or {PASSWORD_VARIABLE}")));
            }
            (Some(_), None) if file.password.is_none() => {
                return Err(Error::new("a user needs password or password_file").context(file.path.display()));
            }
            (None, _) if self.password_file.is_some() => return Err(Error::new("--password-file needs --user")),
            _ => None,
        };
        let mut client =
            Client::new(url, login, &tls, self.timeout.or(file.timeout).unwrap_or(DEFAULT_TIMEOUT), query)?;
        client.hint = hint;
        Ok(Some(client))
    }

    fn password(&self) -> Option<Password> {
        let variable = std::env::var(PASSWORD_VARIABLE).ok().filter(|text| !text.is_empty());
        self.password_file.clone().map(Password::File).or(variable.map(Password::Text))
    }

    /// A mistyped `--url` must not give the password away. So it goes only to the file's port, never without the TLS
    /// that the file asks for, and only to a host that the file, its authority or this cluster's node list knows.
    async fn may_get_stored_password(&self, node: &NodeFlags, file: &File, url: &Url) -> bool {
        let is_verified = url.is_tls && self.ca_file.is_none() && file.tls.ca_file.is_some();
        url.port == file.url.port
            && (url.is_tls || !file.url.is_tls)
            && (url.host == file.url.host || is_verified || local::nodes(node, url).await.is_some())
    }

    fn tls(&self, file: &File, url: &Url) -> Result<tls::Options> {
        let stored = if url.is_tls { file.tls.clone() } else { tls::Options::default() };
        let tls = tls::Options {
            ca_file: self.ca_file.clone().or(stored.ca_file),
            cert_file: self.cert_file.clone().or(stored.cert_file),
            key_file: self.key_file.clone().or(stored.key_file),
            server_name: self.server_name.clone().or(stored.server_name),
        };
        if !url.is_tls && tls != tls::Options::default() {
            return Err(Error::new("the flags for TLS need a --url that starts with https://"));
        } else if tls.cert_file.is_some() != tls.key_file.is_some() {
            return Err(Error::new("--cert-file and --key-file need each other"));
        }
        Ok(tls)
    }
}
