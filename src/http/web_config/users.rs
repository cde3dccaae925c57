//! `basic_auth_users`. bcrypt is slow on purpose, so a verified password is cached, and all other attempts are checked
//! one at a time.

use std::{
    collections::{BTreeMap, HashMap},
    net::IpAddr,
    sync::{Arc, Mutex, PoisonError, Weak},
    time::{Duration, Instant},
};

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use ring::hmac;
use tokio::sync::{Mutex as Queue, oneshot};

use super::file::Strings;
use crate::host::{Error, Result, excerpt};

/// How long a request waits for its turn to be checked.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);

/// One check at a time in the whole process.
static CHECKER: Queue<()> = Queue::const_new(());

pub struct Users {
    by_name: BTreeMap<Vec<u8>, Arc<User>>,
    /// Only the head of each address's queue waits for [`CHECKER`], so addresses take turns.
    queues: Mutex<HashMap<IpAddr, Weak<Queue<()>>>>,
}

struct User {
    hash: String,
    key: hmac::Key,
    /// The HMAC of the last verified password.
    proof: Mutex<Option<hmac::Tag>>,
}

impl User {
    fn remembers(&self, password: &[u8]) -> bool {
        let proof = *self.proof.lock().unwrap_or_else(PoisonError::into_inner);
        proof.is_some_and(|proof| hmac::verify(&self.key, password, proof.as_ref()).is_ok())
    }

    /// Runs bcrypt, which blocks, and caches a correct password.
    fn verify(&self, password: &[u8]) -> bool {
        let is_right = bcrypt::verify(password, &self.hash).unwrap_or(false);
        if is_right {
            *self.proof.lock().unwrap_or_else(PoisonError::into_inner) = Some(hmac::sign(&self.key, password));
        }
        is_right
    }
}

impl Users {
    pub fn new(hashes: &Strings) -> Result<Self> {
        let user = |(name, hash): (&String, &Option<String>)| {
            let hash = hash.as_deref().unwrap_or_default();
            let refuse = |why| Err(Error::new(format!("basic_auth_users: {}: {why}", excerpt(name))));
            if name.contains(':') {
                return refuse("a name cannot hold a colon");
            }
            if !hash.parse().is_ok_and(|parts: bcrypt::HashParts| (4..=31).contains(&parts.get_cost())) {
                return refuse("the password is not a bcrypt hash; make one with htpasswd -nBC 10");
            }
            let key = hmac::Key::new(hmac::HMAC_SHA256, hash.as_bytes());
            Ok((name.clone().into_bytes(), Arc::new(User { hash: hash.to_owned(), key, proof: Mutex::new(None) })))
        };
        Ok(Self { by_name: hashes.iter().map(user).collect::<Result<_>>()?, queues: Mutex::default() })
    }

    /// The error response, or `None` if the request is authenticated.
    pub async fn refusal(&self, headers: &HeaderMap, peer: IpAddr) -> Option<Response> {
        let verdict = match credentials(headers) {
            Some((name, password)) => self.check(&name, password, peer).await,
            None => Some(false),
        };
        let (status, header, text) = match verdict {
            Some(true) => return None,
            Some(false) => (
                StatusCode::UNAUTHORIZED,
                (header::WWW_AUTHENTICATE, "Basic realm=\"ganeti-exporter\""),
                "Unauthorized\n",
            ),
            None => (StatusCode::TOO_MANY_REQUESTS, (header::RETRY_AFTER, "5"), "Too many passwords to check\n"),
        };
        Some((status, [header], text).into_response())
    }

    /// Whether the password is correct. `None` if the request timed out in the queue.
    async fn check(&self, name: &[u8], password: Vec<u8>, peer: IpAddr) -> Option<bool> {
        let named = self.by_name.get(name);
        let is_remembered = || named.is_some_and(|user| user.remembers(&password));
        if is_remembered() {
            return Some(true);
        }
        let queue = self.queue_of(peer);
        let turn =
            tokio::time::timeout(QUEUE_TIMEOUT, async { (queue.lock_owned().await, CHECKER.lock().await) }).await;
        if is_remembered() {
            return Some(true);
        }
        let turn = turn.ok()?;
        // An unknown name costs a check too, so that the time does not tell which names exist.
        let (user, is_known) = (named.or(self.by_name.values().next())?.clone(), named.is_some());
        let (sender, verdict) = oneshot::channel();
        // The thread holds the locks, so a client cannot release them early by disconnecting.
        tokio::task::spawn_blocking(move || {
            let started = Instant::now();
            let is_right = user.verify(&password) && is_known;
            let _ = sender.send(is_right);
            if !is_right {
                // Sleep as long as the check took, which limits wrong passwords to half a core.
                std::thread::sleep(started.elapsed());
            }
            drop(turn);
        });
        verdict.await.ok()
    }

    fn queue_of(&self, peer: IpAddr) -> Arc<Queue<()>> {
        let mut queues = self.queues.lock().unwrap_or_else(PoisonError::into_inner);
        queues.retain(|_, queue| queue.strong_count() > 0);
        let queue = queues.get(&peer).and_then(Weak::upgrade).unwrap_or_default();
        queues.insert(peer, Arc::downgrade(&queue));
        queue
    }
}

/// The name and the password.
fn credentials(headers: &HeaderMap) -> Option<(Vec<u8>, Vec<u8>)> {
    let (scheme, encoded) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let pair = STANDARD.decode(encoded.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("Basic"))?;
    let colon = pair.iter().position(|&byte| byte == b':')?;
    Some((pair[..colon].to_vec(), pair[colon + 1..].to_vec()))
}
