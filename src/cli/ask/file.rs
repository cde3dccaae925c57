//! `client.yml`, which holds defaults for the flags that say whom to ask and how.
//!
//! Nothing here is `Debug`, and no message quotes a value, since the file holds a password.

use std::{
    collections::BTreeMap,
    ffi::OsStr,
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

use rustix::{
    fs::{Access, access},
    io::Errno,
};

use crate::{
    client::{Url, tls},
    host::{Error, Result, Roots, excerpt, text},
};

const USUAL_PATH: &str = "/etc/ganeti-exporter/client.yml";
const PATH_VARIABLE: &str = "GANETI_EXPORTER_CLIENT_CONFIG";
const KEYS: &str = "url, user, password, password_file, ca_file, cert_file, key_file, server_name and timeout";
const LONGEST_DURATION: Duration = Duration::from_secs(600);

#[derive(Default)]
pub struct File {
    pub path: PathBuf,
    /// What to tell a user who cannot read the usual file, if a daemon refuses the request.
    pub unreadable: Option<String>,
    pub url: Url,
    pub user: Option<String>,
    pub password: Option<Password>,
    pub tls: tls::Options,
    pub timeout: Option<Duration>,
}

#[derive(Clone)]
pub enum Password {
    Text(String),
    File(PathBuf),
}

impl Password {
    pub fn read(self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text),
            // Trimmed, as Prometheus does with the same file.
            Self::File(path) => Ok(text::read(&path)?.trim().to_owned()),
        }
    }
}

impl File {
    /// A file that is named must be readable. The usual one may be missing, or another user's.
    pub fn find(named: Option<&OsStr>, roots: &Roots) -> Result<Self> {
        let usual = roots.resolve(USUAL_PATH);
        match named.map(OsStr::to_owned).or_else(|| std::env::var_os(PATH_VARIABLE)) {
            Some(path) if path.is_empty() => Ok(Self::default()),
            Some(path) => Self::read(path.as_ref()),
            None => match access(&usual, Access::READ_OK) {
                Err(Errno::NOENT | Errno::NOTDIR) if !usual.is_symlink() => Ok(Self::default()),
                Err(Errno::ACCESS) => {
                    let what = if usual.exists() { "exists, but" } else { "may have the settings, but" };
                    let hint = format!("{} {what} this user cannot read it: run this as root", usual.display());
                    Ok(Self { unreadable: Some(hint), ..Self::default() })
                }
                _ => Self::read(&usual),
            },
        }
    }

    fn read(path: &Path) -> Result<Self> {
        let shown = path.display();
        let meta = fs::metadata(path).map_err(|error| Error::io(format_args!("cannot read {shown}"), &error))?;
        if meta.is_file() && meta.mode() & 0o066 != 0 {
            let (mode, name) = (meta.mode() & 0o777, path.to_string_lossy());
            let word = shlex::try_quote(&name).unwrap_or_default();
            return Err(Error::new(format!(
                "{shown} is not used, since its mode {mode:o} lets other users read or change it: chmod 600 {word}"
            )));
        }
        text::read(path).and_then(|text| Self::parse(&text, path)).map_err(|error| error.context(shown))
    }

    fn parse(text: &str, path: &Path) -> Result<Self> {
        // The parser's own message may quote any part of the text.
        let entries: Option<BTreeMap<String, Option<String>>> = serde_saphyr::from_str(text).map_err(|error| {
            let place = error.location().map(|place| format!("line {}: ", place.line())).unwrap_or_default();
            Error::new(format!("{place}expected one \"key: value\" for each key, and a password in single quotes"))
        })?;
        let mut file = Self { path: path.to_owned(), ..Self::default() };
        for (key, value) in entries.unwrap_or_default() {
            let given = || {
                let missing =
                    || Error::new(format!("{key} has no value: give one in single quotes, or remove the key"));
                value.clone().filter(|value| !value.is_empty()).ok_or_else(missing)
            };
            let beside = || given().map(|name| path.parent().unwrap_or(path).join(name));
            match &*key {
                "password" | "password_file" if file.password.is_some() => {
                    return Err(Error::new("it has both password and password_file: remove one"));
                }
                "url" => file.url = Url::parse(&given()?)?,
                "user" => file.user = Some(given()?),
                "password" => file.password = Some(Password::Text(given()?)),
                "password_file" => file.password = Some(Password::File(beside()?)),
                "ca_file" => file.tls.ca_file = Some(beside()?),
                "cert_file" => file.tls.cert_file = Some(beside()?),
                "key_file" => file.tls.key_file = Some(beside()?),
                "server_name" => file.tls.server_name = Some(given()?),
                "timeout" => file.timeout = Some(duration(&given()?).map_err(|why| Error::new(why).context(&key))?),
                // In a line with a mistake, the key may hold the password or a part of it.
                _ if value.is_some() && key.chars().all(|c| c.is_ascii_alphabetic() || "_-".contains(c)) => {
                    return Err(Error::new(format!("unknown key {}: the keys are {KEYS}", excerpt(&key))));
                }
                _ => return Err(Error::new(format!("it has an unknown key: the keys are {KEYS}"))),
            }
        }
        if file.password.is_some() && file.user.is_none() {
            return Err(Error::new("a password needs a user"));
        } else if !file.url.is_tls && file.tls != tls::Options::default() {
            return Err(Error::new("the keys for TLS need a url that starts with https://"));
        }
        Ok(file)
    }
}

/// Also accepts a bare number of seconds, which is what monitoring systems pass.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)).ok();
    time.filter(|time| !time.is_zero() && *time <= LONGEST_DURATION).ok_or("expected a time such as 3s, up to 10m")
}
