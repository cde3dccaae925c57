//! The client side of confd: signed JSON in one UDP datagram each way.

use std::{
    hash::{BuildHasher, RandomState},
    net::SocketAddr,
    time::{Duration, Instant},
};

use ring::hmac;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use super::DATA_DIR;
use crate::host::{Error, ErrorKind, Host, Result, clean, udp::Exchange};

pub const PORT: u16 = 1814;
const MAGIC: &[u8] = b"plj0";
/// The timeout for one reply.
const REPLY_TIMEOUT: Duration = Duration::from_secs(1);
const TRIES: usize = 3;
/// After the first reply, how long to wait for other candidates, which may have a newer configuration.
const LATE_REPLY_WAIT: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
pub enum Query {
    NodeRole = 1,
    NodeDrbd = 7,
    NodeInstances = 8,
    InstanceDisks = 9,
    /// A part of the configuration, by its path.
    Config = 10,
}

#[derive(Serialize, Deserialize)]
struct Signed {
    hmac: String,
    msg: String,
    salt: String,
}

#[derive(Deserialize)]
pub struct Reply {
    status: u8,
    answer: Box<RawValue>,
    /// The serial number of the object that the answer is about.
    serial: u64,
}

impl Reply {
    /// `None` if confd knows of no such thing.
    fn value<T: DeserializeOwned>(&self, about: &str) -> Result<Option<T>> {
        match (self.status, self.answer.get()) {
            (0, json) => clean::json(json.as_bytes()).map_err(|e| Error::json(format_args!("confd's {about}"), &e)),
            (1, "0" | "2") => Ok(None),
            // The answer is left out of the error, since it may quote the configuration.
            (status, _) => Err(Error::new(format!("confd answered with status {status} when asked for {about}"))),
        }
    }
}

/// The serial numbers of one candidate's configuration.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub candidate: SocketAddr,
    pub serial_no: u64,
    pub cluster_serial: u64,
}

pub struct Client<'a> {
    host: &'a Host,
    pub key: Vec<u8>,
}

impl<'a> Client<'a> {
    pub fn new(host: &'a Host) -> Result<Self> {
        Ok(Self { host, key: host.read_private(&format!("{DATA_DIR}/hmac.key"), 4096)? })
    }

    /// Asks all candidates at once. Returns early on the first serial number above `known`.
    pub fn survey(&self, candidates: &[SocketAddr], known: Option<u64>, is_urgent: bool) -> Result<Vec<Offer>> {
        let mut trouble = None;
        for _ in 0..if is_urgent { TRIES } else { 1 } {
            let (request, salt) = self.request(Query::Config, "/serial_no")?;
            let mut exchange = Exchange::send(&request, candidates);
            let (mut offers, mut deadline) = (Vec::new(), Instant::now() + REPLY_TIMEOUT);
            while let Some((candidate, datagram)) = exchange.receive(deadline) {
                let offer = open(&self.key, &salt, &datagram).and_then(|reply| {
                    let serial_no =
                        reply.value("serial number")?.ok_or_else(|| Error::new("it has no configuration"))?;
                    Ok(Offer { candidate, serial_no, cluster_serial: reply.serial })
                });
                match offer {
                    Ok(offer) if known.is_some_and(|known| offer.serial_no > known) => return Ok(vec![offer]),
                    Ok(offer) => {
                        offers.push(offer);
                        exchange.finish(candidate);
                        deadline = deadline.min(Instant::now() + LATE_REPLY_WAIT);
                    }
                    Err(error) => trouble = Some(error.context(format_args!("confd on {}", candidate.ip()))),
                }
            }
            if !offers.is_empty() {
                return Ok(offers);
            }
        }
        // confd also does not reply to a request with a wrong key or timestamp.
        Err(trouble.unwrap_or_else(|| Error::new("no master candidate's confd answers")))
    }

    /// No reply is an error of the kind `TimedOut`. An answer that is too large for a datagram also ends that way.
    pub fn ask<T: DeserializeOwned>(&self, candidate: SocketAddr, query: Query, about: &str) -> Result<Option<T>> {
        for _ in 0..TRIES {
            let (request, salt) = self.request(query, about)?;
            let mut exchange = Exchange::send(&request, &[candidate]);
            let deadline = self.host.deadline().min(Instant::now() + REPLY_TIMEOUT);
            while let Some((_, datagram)) = exchange.receive(deadline) {
                if let Ok(reply) = open(&self.key, &salt, &datagram) {
                    return reply.value(about);
                }
            }
        }
        Err(Error::of_kind(ErrorKind::TimedOut, format!("confd on {} gives no answer about {about}", candidate.ip())))
    }

    /// Whether every query times out. A closed port does not count, since it is refused at once.
    pub fn is_silent(&self, address: SocketAddr) -> Result<bool> {
        for _ in 0..TRIES {
            let deadline = Instant::now() + 3 * REPLY_TIMEOUT;
            Exchange::send(&self.request(Query::Config, "/serial_no")?.0, &[address]).receive(deadline);
            if Instant::now() < deadline {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The datagram, and the salt that its reply must carry.
    fn request(&self, query: Query, about: &str) -> Result<(Vec<u8>, String)> {
        let [high, low] = [0, 1].map(|half| RandomState::new().hash_one(half));
        let rsalt = format!("{high:016x}{low:016x}");
        let msg = serde_json::json!({"protocol": 1, "type": query as u8, "query": about, "rsalt": rsalt}).to_string();
        let salt = (self.host.now() as u64).to_string();
        let hmac = hex::encode(hmac::sign(&signing_key(&self.key), [&*salt, &msg].concat().as_bytes()));
        let json = serde_json::to_vec(&Signed { hmac, msg, salt }).map_err(|e| Error::json("a request", &e))?;
        Ok(([MAGIC, &json].concat(), rsalt))
    }
}

/// Ganeti signs the salt and the message with HMAC-SHA1.
fn signing_key(key: &[u8]) -> hmac::Key {
    hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key)
}

/// Accepts only a reply that is signed with the cluster's key, and made for this very request.
pub fn open(key: &[u8], salt: &str, datagram: &[u8]) -> Result<Reply> {
    // confd signs its text as UTF-8, and sends it as Latin-1.
    let from_latin1 = || datagram.iter().map(|&byte| char::from(byte)).collect::<String>();
    match datagram.is_ascii() {
        true => verify(key, salt, datagram),
        false => verify(key, salt, from_latin1().as_bytes()).or_else(|_| verify(key, salt, datagram)),
    }
}

fn verify(key: &[u8], salt: &str, datagram: &[u8]) -> Result<Reply> {
    let garbled = || Error::new("its reply is garbled");
    let signed: Signed =
        serde_json::from_slice(datagram.strip_prefix(MAGIC).ok_or_else(garbled)?).map_err(|_| garbled())?;
    let signature = hex::decode(&signed.hmac).map_err(|_| garbled())?;
    hmac::verify(&signing_key(key), [&*signed.salt, &signed.msg].concat().as_bytes(), &signature)
        .map_err(|_| Error::new("its reply is not signed with this node's hmac.key"))?;
    if signed.salt != salt {
        return Err(Error::new("its reply is for another request"));
    }
    serde_json::from_str(&signed.msg).map_err(|_| garbled())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Signed by Python's `hmac`, as Ganeti's `serializer.DumpSignedJson` does.
    const REPLY: &str = r#"plj0{"hmac": "446b4d5cbbce1a6abcf9f377c42557f74f55d8e1", "msg": "{\"protocol\":1,\"status\":0,\"answer\":42,\"serial\":7}", "salt": "s1"}"#;

    #[test]
    fn a_reply_needs_the_right_key_salt_and_content() {
        let reply = open(b"key\n", "s1", REPLY.as_bytes()).unwrap();
        assert_eq!((reply.value("it").unwrap(), reply.serial), (Some(42), 7));
        let cause = |key: &[u8], salt, text: &str| open(key, salt, text.as_bytes()).err().unwrap().message;
        assert!(cause(b"key", "s1", REPLY).contains("not signed"));
        assert!(cause(b"key\n", "s1", &REPLY.replace(":42", ":43")).contains("not signed"));
        assert!(cause(b"key\n", "s2", REPLY).contains("another request"));
        assert!(cause(b"key\n", "s1", &REPLY[1..]).contains("garbled"));
    }
}
