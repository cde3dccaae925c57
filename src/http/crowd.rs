//! Many clients that ask the same at once share one reply, so that a crowd costs the node little.

use std::{
    convert::Infallible,
    fs::File,
    io::Write,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use axum::{
    body::to_bytes,
    http::{HeaderMap, Method, Request, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use rustix::fs::{MemfdFlags, memfd_create};
use tokio::time::Instant;

use super::query::bug;

/// So many equal requests in a row within [`MOMENT`] are a crowd, which a few scrapers never are.
const CROWD: u32 = 16;
/// A shared reply is at most this much older than another.
const MOMENT: Duration = Duration::from_millis(100);

/// The last request, and those like it.
#[derive(Clone, Default)]
pub struct Crowd(Arc<Mutex<Option<Row>>>);

struct Row {
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    end: Instant,
    count: u32,
    /// Its own place, since another row may have begun by the time that the reply is made.
    reply: Arc<OnceLock<Reply>>,
}

struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
    /// The same in memory whose pages the kernel can lend to sockets.
    file: Option<Arc<File>>,
}

impl Row {
    fn takes<B>(&self, request: &Request<B>) -> bool {
        Instant::now() < self.end
            && (&self.method, &self.uri) == (request.method(), request.uri())
            && self.headers.iter().eq(request.headers())
    }
}

impl Reply {
    fn new(status: StatusCode, headers: HeaderMap, body: Bytes) -> Self {
        // Without the file, the body is copied for each client.
        let file = memfd_create("reply", MemfdFlags::CLOEXEC).ok().map(File::from);
        let file = file.filter(|mut file| file.write_all(&body).is_ok()).map(Arc::new);
        Self { status, headers, body, file }
    }

    fn response(&self) -> Response {
        let mut response = Response::new(self.body.clone().into());
        (*response.status_mut(), *response.headers_mut()) = (self.status, self.headers.clone());
        response
    }
}

impl Crowd {
    fn row(&self) -> MutexGuard<'_, Option<Row>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn answer<B, F>(&self, request: Request<B>, route: impl FnOnce(Request<B>) -> F) -> Response
    where
        F: Future<Output = Result<Response, Infallible>>,
    {
        let place = {
            let mut last = self.row();
            last.take_if(|row| !row.takes(&request));
            let row = last.get_or_insert_with(|| Row {
                method: request.method().clone(),
                uri: request.uri().clone(),
                headers: request.headers().clone(),
                end: Instant::now() + MOMENT,
                count: 0,
                reply: Arc::default(),
            });
            if let Some(reply) = row.reply.get() {
                return reply.response();
            }
            row.count += 1;
            (row.count == CROWD).then(|| row.reply.clone())
        };
        let Ok(response) = route(request).await;
        let Some(place) = place else { return response };
        let (parts, body) = response.into_parts();
        match to_bytes(body, usize::MAX).await {
            Ok(body) => place.get_or_init(|| Reply::new(parts.status, parts.headers, body)).response(),
            Err(error) => bug(error).into_response(),
        }
    }

    /// The file and the place in it, if these very bytes are a part of the shared reply's body.
    pub fn find(&self, bytes: &[u8]) -> Option<(Arc<File>, u64)> {
        let row = self.row();
        let reply = row.as_ref()?.reply.get()?;
        let offset = reply.body.element_offset(bytes.first()?)?;
        Some((reply.file.clone()?, offset as u64))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// Each reply that is made has the next number.
    async fn number(crowd: &Crowd, made: &Cell<u32>, path: &str, accept: &str) -> u32 {
        let request = Request::get(path).header("accept", accept).body(()).unwrap();
        let route = async |_| {
            made.set(made.get() + 1);
            Ok((StatusCode::GONE, [("x-own", "kept")], made.get().to_string()).into_response())
        };
        let (parts, body) = crowd.answer(request, route).await.into_parts();
        assert_eq!((parts.status, parts.headers["x-own"].as_bytes()), (StatusCode::GONE, &b"kept"[..]));
        str::from_utf8(&to_bytes(body, 9).await.unwrap()).unwrap().parse().unwrap()
    }

    #[tokio::test(start_paused = true)]
    async fn a_crowd_shares_a_reply_until_the_moment_is_over_or_the_question_is_another() {
        for (wait, path, accept, expected) in
            [(99, "/", "a", 16), (100, "/", "a", 17), (0, "/?b", "a", 17), (0, "/", "b", 17)]
        {
            let (crowd, made) = Default::default();
            for request in 1..40 {
                assert_eq!(number(&crowd, &made, "/", "a").await, request.min(16));
            }
            tokio::time::advance(Duration::from_millis(wait)).await;
            assert_eq!(number(&crowd, &made, path, accept).await, expected);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_hundred_requests_a_second_each_get_their_own() {
        let (crowd, made) = Default::default();
        for request in 1..100 {
            assert_eq!(number(&crowd, &made, "/", "a").await, request);
            tokio::time::advance(Duration::from_millis(10)).await;
        }
    }
}
