//! Where filters run: off the thread that serves, and one at a time.

use std::time::Duration;

use axum::http::StatusCode;
use tokio::{sync::Semaphore, task::spawn_blocking, time::timeout};

use super::query::{Refusal, bad_request, bug};
use crate::filter::{Error, Filter};

const WAIT_LIMIT: Duration = Duration::from_secs(5);

static ONE_AT_A_TIME: Semaphore = Semaphore::const_new(1);

/// Parses `text` and passes the filter to `work`. The client's input determines the cost of both.
pub async fn with_filter<T: Send + 'static>(
    text: &str,
    work: impl FnOnce(&Filter) -> Result<T, Error> + Send + 'static,
) -> Result<T, Refusal> {
    let Ok(Ok(turn)) = timeout(WAIT_LIMIT, ONE_AT_A_TIME.acquire()).await else {
        return Err((StatusCode::TOO_MANY_REQUESTS, "Too many filters are waiting for their turn.\n".to_owned()));
    };
    let text = text.to_owned();
    let done = spawn_blocking(move || {
        // The thread holds the permit, because the work continues if the client disconnects.
        let _turn = turn;
        work(&Filter::parse(&text)?)
    });
    done.await.map_err(bug)?.map_err(|error| bad_request(error.to_string()))
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_long_filter_holds_up_only_other_filters_even_if_its_client_leaves() {
        let ((begin, begun), (finish, finished)) = (oneshot::channel(), oneshot::channel::<()>());
        let long = tokio::spawn(with_filter("a", move |_| Ok((begin.send(()), finished.blocking_recv()))));
        begun.await.unwrap();
        long.abort();
        let (second, ()) = tokio::join!(with_filter("b", |_| Ok(())), tokio::time::advance(2 * WAIT_LIMIT));
        assert_eq!(second.unwrap_err().0, StatusCode::TOO_MANY_REQUESTS);
        finish.send(()).unwrap();
        assert_eq!(with_filter("c", |_| Ok(3)).await, Ok(3));
    }
}
