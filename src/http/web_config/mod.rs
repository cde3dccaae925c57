//! `--web.config.file`: loading and reloading the TLS and authentication settings.

mod file;
mod tls;
mod users;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, PoisonError},
    time::Duration,
};

use axum::http::{HeaderName, HeaderValue};
use file::File;
use tls::{Pems, Tls};
use tokio::sync::{Notify, watch};
use users::Users;

use crate::host::{Error, Result, tls::Served};

/// How often certificate files are read again.
const RENEWAL_CHECK: Duration = Duration::from_secs(5);

/// The settings in force. The default is plain HTTP for anyone.
#[derive(Default)]
pub struct Policy {
    pub tls: Option<Tls>,
    pub users: Option<Arc<Users>>,
    /// For every reply.
    pub headers: Vec<(HeaderName, HeaderValue)>,
}

pub struct WebConfig {
    policy: watch::Receiver<Arc<Policy>>,
    reload: Arc<Notify>,
}

impl WebConfig {
    /// Fails if the file is invalid. On a later reload, an invalid file leaves the settings unchanged.
    pub async fn start(path: Option<&Path>, served: Served) -> Result<Self> {
        let (sender, policy) = watch::channel(Arc::default());
        let reload = Arc::new(Notify::new());
        if let Some(path) = path {
            let path = std::path::absolute(path).map_err(|e| Error::io("--web.config.file", &e))?;
            let mut reloader = ConfigReloader { path, sender, served, loaded: None };
            reloader.refresh(true).await?;
            tokio::spawn(reloader.run(reload.clone()));
        }
        Ok(Self { policy, reload })
    }

    pub fn policy(&self) -> watch::Receiver<Arc<Policy>> {
        self.policy.clone()
    }

    pub fn scheme(&self) -> &'static str {
        if self.policy.borrow().tls.is_some() { "https" } else { "http" }
    }

    #[cfg(any(test, feature = "fuzz"))]
    pub fn check_text(text: &str) -> Result<()> {
        let file = File::parse(text)?;
        file.users().map(Users::new).transpose().and(file.headers()).map(drop)
    }

    /// Triggers a reload, and does not wait for it.
    pub fn reload(&self) {
        self.reload.notify_one();
    }
}

struct ConfigReloader {
    path: PathBuf,
    sender: watch::Sender<Arc<Policy>>,
    served: Served,
    /// What the policy in force was made from.
    loaded: Option<(File, Option<Pems>)>,
}

impl ConfigReloader {
    /// Rereads the certificates periodically, but the file itself only on SIGHUP: a half-written file could be valid
    /// and let anyone in.
    async fn run(mut self, reload: Arc<Notify>) {
        let mut last_refusal = None;
        loop {
            let has_tls = self.sender.borrow().tls.is_some();
            let is_asked = tokio::select! {
                () = reload.notified() => true,
                () = tokio::time::sleep(RENEWAL_CHECK), if has_tls => false,
            };
            let refusal = self.refresh(is_asked).await.err();
            if let Some(refusal) = refusal.as_ref().filter(|_| is_asked || refusal != last_refusal) {
                tracing::error!(cause = ?refusal.message, "keeping the old web configuration");
            }
            last_refusal = refusal;
        }
    }

    async fn refresh(&mut self, reads_file: bool) -> Result<()> {
        let known = self.loaded.as_ref().filter(|_| !reads_file).map(|(file, _)| file.clone());
        let path = self.path.clone();
        // On a thread of its own, since the disk may hang.
        let reading = tokio::task::spawn_blocking(move || {
            let file = known.map_or_else(|| File::read(&path), Ok)?;
            let pems = file.tls().map(|settings| Pems::read(settings, &path)).transpose()?;
            Ok((file, pems))
        });
        let read = reading.await.unwrap_or_else(|e| Err(Error::new(e.to_string())));
        let outcome = read.and_then(|(file, pems)| self.apply(file, pems));
        outcome.map_err(|error| error.context(format_args!("web configuration {}", self.path.display())))
    }

    fn apply(&mut self, file: File, pems: Option<Pems>) -> Result<()> {
        // A reload must not remove a protection: a truncated file can be valid, and log rotation also sends SIGHUP.
        let mut in_force = self.loaded.iter().flat_map(|(old_file, _)| old_file.protections());
        if let Some(lost) = in_force.find(|name| !file.protections().contains(name)) {
            return Err(Error::new(format!("it lacks {lost}, which is in force; to drop that, restart")));
        }
        let users = match &self.loaded {
            Some((old_file, old_pems)) if *old_file == file && *old_pems == pems => return Ok(()),
            // Reuse the users, to keep their cache of verified passwords.
            Some((old_file, _)) if old_file.users() == file.users() => self.sender.borrow().users.clone(),
            _ => file.users().map(Users::new).transpose()?.map(Arc::new),
        };
        let tls = file.tls().zip(pems.as_ref()).map(|(settings, pems)| Tls::new(settings, pems)).transpose()?;
        let policy = Policy { tls, users, headers: file.headers()? };
        tracing::info!(tls = policy.tls.is_some(), passwords = policy.users.is_some(), "web configuration loaded");
        self.sender.send_replace(Arc::new(policy));
        *self.served.lock().unwrap_or_else(PoisonError::into_inner) = pems.as_ref().and_then(Pems::validity);
        self.loaded = Some((file, pems));
        Ok(())
    }
}
