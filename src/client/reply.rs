//! One HTTP exchange, and what its reply means.

use std::{error::Error as _, future::poll_fn, io, pin::Pin};

use hyper::{
    Request,
    body::{Body, Incoming},
    client::conn::http1,
};
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    sync::SemaphorePermit,
};

use super::{Client, Deadline, fail};
use crate::{
    api::{Failure, Overview, Reason},
    host::{Error, excerpt},
};

/// A reply up to this size is read at once. A larger one first takes its size from [`TOTAL_LIMIT`].
const SMALL: usize = 256 << 10;
const REPLY_LIMIT: usize = 16 << 20;
pub const TOTAL_LIMIT: usize = 64 << 20;
const BUFFER: usize = 32 << 10;
/// How the daemon's refusal of a filter starts.
pub const BAD_FILTER: &str = "filter:";

pub struct Reply<'a> {
    pub status: u16,
    pub body: Vec<u8>,
    /// A large body's share of [`TOTAL_LIMIT`].
    pub memory: Option<SemaphorePermit<'a>>,
}

impl Client {
    pub(super) async fn exchange(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        request: Request<String>,
        deadline: Deadline,
    ) -> Result<Reply<'_>, Failure> {
        let handshake = http1::Builder::new().max_buf_size(BUFFER).handshake(TokioIo::new(stream));
        let (mut sender, connection) = handshake.await.map_err(|error| no_reply(&error))?;
        let reply = async {
            let head = deadline.wait(Reason::NoExporter, sender.send_request(request)).await?;
            let (head, body) = head.map_err(|error| no_reply(&error))?.into_parts();
            let (body, memory) = self.read(body, deadline).await?;
            Ok(Reply { status: head.status.as_u16(), body, memory })
        };
        // The connection does the reading, and passes its errors on to the reply.
        let drive = async {
            drop(connection.await);
            std::future::pending().await
        };
        tokio::select! {
            biased;
            result = reply => result,
            never = drive => never,
        }
    }

    async fn read(
        &self,
        mut body: Incoming,
        deadline: Deadline,
    ) -> Result<(Vec<u8>, Option<SemaphorePermit<'_>>), Failure> {
        let (mut bytes, mut memory) = (Vec::new(), None);
        let announced = body.size_hint().exact().map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let mut data = hyper::body::Bytes::new();
        loop {
            let size = announced.unwrap_or(bytes.len() + data.len());
            if size > REPLY_LIMIT {
                return Err(fail(Reason::BadReply, "its reply is past the limit of 16 MiB"));
            }
            if size > SMALL && memory.is_none() {
                let most = announced.unwrap_or(REPLY_LIMIT);
                let share = self.memory.acquire_many(most as u32);
                let full = || fail(Reason::NotAsked, "its reply is not read, since large replies have taken 64 MiB");
                memory = Some(deadline.wait(Reason::NotAsked, share).await.ok().and_then(Result::ok).ok_or_else(full)?);
                // Left to grow by itself, the buffer would double past its share.
                bytes.reserve_exact(most.saturating_sub(bytes.len()));
            }
            bytes.extend_from_slice(&data);
            let frame = deadline.wait(Reason::NoExporter, poll_fn(|cx| Pin::new(&mut body).poll_frame(cx))).await?;
            let Some(frame) = frame else { break };
            let frame = frame.map_err(|e| fail(Reason::BadReply, format!("its reply breaks off: {}", cause(&e))))?;
            data = frame.into_data().unwrap_or_default();
        }
        bytes.shrink_to_fit();
        let memory = memory.and_then(|mut taken| taken.split(bytes.len()));
        Ok((bytes, memory))
    }

    /// The body of a reply that is no refusal.
    pub(super) fn success<'b>(&self, status: u16, body: &'b [u8]) -> Result<&'b [u8], Failure> {
        let text = || String::from_utf8_lossy(&body[..body.len().min(BUFFER)]);
        let hint = |usual| self.hint.as_deref().unwrap_or(usual);
        Err(match status {
            200 => return Ok(body),
            400 if body.starts_with(BAD_FILTER.as_bytes()) => fail(Reason::BadReply, text().trim()),
            400 if body.starts_with(b"This port speaks HTTPS") => {
                fail(Reason::Refused, format!("it needs TLS: {}", hint("the URL must start with https://")))
            }
            401 => {
                fail(Reason::Refused, format!("it needs a user and the right password (401): {}", hint("see --user")))
            }
            403 => fail(Reason::Refused, format!("it answers 403: {}", excerpt(&text()))),
            _ => fail(Reason::BadReply, format!("it answers {status}: {}", excerpt(&text()))),
        })
    }
}

pub fn overview(body: &[u8]) -> Result<Overview, Failure> {
    parse(body).map_err(|error| fail(Reason::BadReply, error.message))
}

fn parse(body: &[u8]) -> Result<Overview, Error> {
    #[derive(Deserialize)]
    struct Version {
        #[serde(default)]
        format_version: u32,
    }
    let garbled = |error| Error::json("its reply", &error);
    let overview = serde_json::from_slice::<Overview>(body);
    let version = match &overview {
        Ok(overview) => overview.format_version,
        Err(_) => serde_json::from_slice::<Version>(body).map_err(garbled)?.format_version,
    };
    match version {
        Overview::FORMAT_VERSION => overview.map_err(garbled),
        ..Overview::FORMAT_VERSION => {
            Err(Error::new("its reply has an older format: upgrade ganeti-exporter on that node"))
        }
        _ => Err(Error::new(format!(
            "its reply has the newer format {version}: upgrade ganeti-exporter where this command runs"
        ))),
    }
}

/// With TLS 1.3, the refusal of a client's certificate comes only after the handshake.
fn no_reply(error: &hyper::Error) -> Failure {
    // If that comes before the request is sent, hyper wraps it once more.
    let mut sources = std::iter::successors(error.source(), |source| (*source).source());
    let of_stream = sources.find_map(|source| source.downcast_ref::<io::Error>());
    match of_stream.and_then(io::Error::get_ref) {
        Some(inner) if inner.is::<rustls::Error>() => fail(Reason::Refused, format!("TLS fails: {inner}")),
        _ if of_stream.is_some() || error.is_incomplete_message() => {
            fail(Reason::NoExporter, "it closes the connection without a reply")
        }
        _ => fail(Reason::BadReply, format!("its reply is not HTTP: {}", cause(error))),
    }
}

fn cause(error: &hyper::Error) -> String {
    error.source().map_or_else(|| error.to_string(), ToString::to_string)
}
