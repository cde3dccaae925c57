//! What each path answers.

use std::sync::Arc;

use axum::{
    Extension, Router,
    extract::{Path, State},
    http::{HeaderMap, HeaderValue, StatusCode, Uri, header},
    response::{IntoResponse, Response},
    routing::{MethodRouter, get},
};
use bytes::Bytes;

use super::{
    filtering::with_filter,
    negotiate,
    page::{self, PageRequest},
    query::{Query, Refusal, bad_request, bug},
};
use crate::{
    history::{self, History},
    host::excerpt,
    problem::{Kind, kinds, kinds::CATALOGUE, runbook},
    report::category_name,
    snapshot::{Cache, Freshness, Selection},
    views::{
        self, Body, View, gzip,
        summary::{Part, summary},
    },
};

#[derive(Clone)]
pub struct App {
    pub cache: Arc<Cache>,
    pub history: Option<History>,
    /// The default of `?verbose`.
    pub verbose: bool,
    pub metrics_path: Arc<str>,
}

/// The port on which a request came in. The other nodes are taken to listen on the same.
#[derive(Clone, Copy)]
pub struct LocalPort(pub u16);

impl App {
    /// A filter implies `verbose`, since only a full report has items.
    fn is_verbose(&self, query: &Query) -> Result<bool, Refusal> {
        query.switch("verbose", self.verbose || query.filter()?.is_some())
    }
}

type Reply = Result<Response, Refusal>;

/// Validates `--web.telemetry-path`: it must have no router syntax, and collide with no other route.
pub fn metrics_path(text: &str) -> Result<String, &'static str> {
    let path = text.strip_suffix('/').unwrap_or(text);
    let is_plain = |part: &str| {
        !part.trim_matches('.').is_empty() && part.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.~".contains(&c))
    };
    match path.split('/').collect::<Vec<_>>()[..] {
        ["", "1" | "-" | "sd" | "problems", ..] => Err("the daemon serves something else there"),
        ["", ref parts @ ..] if !parts.is_empty() && parts.iter().all(|part| is_plain(part)) => Ok(path.to_owned()),
        _ => Err("expected a path such as /ganeti/metrics"),
    }
}

pub fn router(app: App) -> Router {
    let routes: [(&str, MethodRouter<App>); _] = [
        (&app.metrics_path, get(metrics)),
        ("/1", get(async || json("null"))),
        ("/1/list/collectors", get(list)),
        ("/1/report/all", get(all_reports)),
        ("/1/report/{category}/{name}", get(one_report)),
        ("/1/status", get(status)),
        ("/1/problems", get(problems)),
        ("/1/history", get(events)),
        ("/problems", get(kinds)),
        ("/problems/{kind}", get(one_kind)),
        ("/1/snapshot", get(snapshot)),
        ("/sd", get(targets)),
        ("/-/healthy", get(async || "ganeti-exporter is healthy.\n")),
        ("/-/ready", get(ready)),
    ];
    let root = Router::new().route("/", get(front));
    // The stock daemon accepts a trailing slash.
    let router = routes
        .into_iter()
        .fold(root, |router, (path, route)| router.route(&format!("{path}/"), route.clone()).route(path, route));
    router.fallback(not_found).with_state(app.clone())
}

fn json(body: impl IntoResponse) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], body).into_response()
}

fn no_such_report() -> Refusal {
    (StatusCode::NOT_FOUND, "Unable to produce a report for the requested resource".to_owned())
}

async fn not_found(uri: Uri, headers: HeaderMap) -> Reply {
    match uri.path().strip_prefix("/1/report") {
        _ if negotiate::wants_page(&headers) => missing_page("The exporter serves nothing at this address.", &uri),
        Some(rest) if rest.is_empty() || rest.starts_with('/') => Err(no_such_report()),
        _ => Err((StatusCode::NOT_FOUND, "Resource not found".to_owned())),
    }
}

fn missing_page(message: &str, uri: &Uri) -> Reply {
    let html = page::render_missing(message, uri.path()).map_err(bug)?;
    Ok((StatusCode::NOT_FOUND, page::headers(), respond(html.into(), "text/html; charset=utf-8", false))
        .into_response())
}

async fn front(
    State(app): State<App>,
    Extension(LocalPort(port)): Extension<LocalPort>,
    query: Query,
    headers: HeaderMap,
) -> Reply {
    if !negotiate::wants_page(&headers) {
        return Ok(([(header::VARY, "Accept")], json("[1]")).into_response());
    }
    let is_paused = query.switch("pause", false)?;
    let view = app.cache.view(&Selection::ALL, Freshness::Cached).await;
    let host = headers.get(header::HOST).and_then(|host| host.as_bytes().try_into().ok());
    let page_request = PageRequest {
        now: app.cache.host().now(),
        host,
        port,
        is_paused,
        metrics_path: app.metrics_path.to_string(),
        history: app.history.map(|history| history.recent()),
    };
    let html = page::render(&view, &app.cache.sources(), &page_request).map_err(bug)?;
    Ok((page::headers(), send_once(html.into(), "text/html; charset=utf-8", &headers)).into_response())
}

async fn status(State(app): State<App>, query: Query, headers: HeaderMap) -> Reply {
    let (verbose, filter) = (query.switch("verbose", false)?, query.filter()?);
    let view = app.cache.view(&Selection::ALL, query.freshness()?).await;
    let sources = app.cache.sources();
    let load = query.switch("load", false)?.then(|| views::load(&view, &sources.topology));
    let inventory = query.switch("inventory", true)?.then(|| views::inventory(&sources.topology, sources.now));
    let mut overview = match filter {
        Some(filter) => with_filter(filter, move |filter| views::filtered_overview(&view, &sources, filter)).await?,
        None => views::overview(&view, &sources),
    };
    (overview.load, overview.inventory) = (load, inventory.flatten());
    if !verbose {
        overview.well.clear();
    }
    Ok(send_once(serde_json::to_vec(&overview).map_err(bug)?, "application/json", &headers))
}

async fn problems(State(app): State<App>, query: Query, headers: HeaderMap) -> Reply {
    let view = app.cache.view(&Selection::ALL, query.freshness()?).await;
    let verdicts = views::verdicts(&view, &app.cache.topology(), app.cache.host().now());
    let list: Vec<_> = verdicts.into_iter().map(|verdict| verdict.record).collect();
    Ok(send_once(serde_json::to_vec(&list).map_err(bug)?, "application/json", &headers))
}

async fn events(State(app): State<App>, query: Query, headers: HeaderMap) -> Reply {
    let none = || (StatusCode::NOT_FOUND, "This daemon keeps no history: see --path.state\n".to_owned());
    let is_gzipped = negotiate::accepts_gzip(&headers);
    let query = history::Query { since: query.time("since")?.unwrap_or(0), before: query.time("before")?, is_gzipped };
    let body = app.history.ok_or_else(none)?.query(query).await;
    Ok(respond(
        body.map_err(|error| (StatusCode::SERVICE_UNAVAILABLE, format!("{error}\n")))?,
        "application/json",
        is_gzipped,
    ))
}

async fn kinds(uri: Uri, headers: HeaderMap) -> Reply {
    runbooks(None, &uri, &headers)
}

async fn one_kind(Path(name): Path<String>, uri: Uri, headers: HeaderMap) -> Reply {
    if let Some(kind) = kinds::named(&name) {
        return runbooks(Some(kind), &uri, &headers);
    }
    let nearest = kinds::nearest(&excerpt(&name));
    match negotiate::wants_page(&headers) {
        true => missing_page(
            &format!("No kind of problem has this name. The nearest are `{}`.", nearest.replace(", ", "`, `")),
            &uri,
        ),
        false => Err((
            StatusCode::NOT_FOUND,
            format!("No such kind of problem. The nearest are {nearest}; /problems lists all.\n"),
        )),
    }
}

fn runbooks(kind: Option<&'static Kind>, uri: &Uri, headers: &HeaderMap) -> Reply {
    if negotiate::wants_page(headers) {
        let html = page::render_runbook(kind, uri.path()).map_err(bug)?;
        return Ok((page::headers(), send_once(html.into(), "text/html; charset=utf-8", headers)).into_response());
    }
    let text = kind.map_or_else(|| runbook::index(&CATALOGUE), Kind::text);
    Ok(send_once(text.into(), "text/plain; charset=utf-8", headers))
}

async fn ready(State(app): State<App>) -> (StatusCode, &'static str) {
    if app.cache.is_ready() {
        (StatusCode::OK, "ganeti-exporter is ready.\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "ganeti-exporter is taking its first samples.\n")
    }
}

async fn metrics(State(app): State<App>, query: Query, headers: HeaderMap) -> Reply {
    let named = |key| {
        let check = |name: &str| match app.cache.collectors().iter().any(|known| known == name) {
            true => Ok(name.to_owned()),
            false => Err(bad_request(format!("{key}: no collector \"{}\" is enabled", excerpt(name)))),
        };
        query.all(key).map(check).collect::<Result<Vec<_>, _>>()
    };
    let selection = match (named("collect[]")?, named("exclude[]")?) {
        (only, excluded) if only.is_empty() => Selection::AllBut(excluded),
        (only, excluded) if excluded.is_empty() => Selection::Only(only),
        _ => return Err(bad_request("collect[] and exclude[] cannot be combined")),
    };
    let body = Body::Metrics(negotiate::format(&headers), query.profile()?);
    Ok(send(&*app.cache.view(&selection, query.freshness()?).await, body, &headers))
}

async fn list(State(app): State<App>, headers: HeaderMap) -> Response {
    send(&*app.cache.view(&Selection::ALL, Freshness::Cached).await, Body::List, &headers)
}

async fn all_reports(State(app): State<App>, query: Query, headers: HeaderMap) -> Reply {
    let verbose = app.is_verbose(&query)?;
    let view = app.cache.view(&Selection::ALL, query.freshness()?).await;
    send_reports(view, Body::Reports { verbose }, &query, &headers).await
}

async fn one_report(
    State(app): State<App>,
    Path((category, name)): Path<(String, String)>,
    uri: Uri,
    query: Query,
    headers: HeaderMap,
) -> Reply {
    let verbose = app.is_verbose(&query)?;
    let view = app.cache.view(&Selection::Only(vec![name]), query.freshness()?).await;
    if view.entries.first().is_none_or(|entry| category_name(entry.heading.category) != category) {
        return not_found(uri, headers).await;
    }
    send_reports(view, Body::Report { verbose }, &query, &headers).await
}

async fn targets(State(app): State<App>, Extension(LocalPort(port)): Extension<LocalPort>, query: Query) -> Reply {
    let by_name = match query.all("address").last() {
        Some("name") => true,
        Some("ip") | None => false,
        Some(other) => return Err(bad_request(format!("address: \"{}\" is not ip or name", excerpt(other)))),
    };
    app.cache.view(&Selection::Only(Vec::new()), Freshness::Cached).await;
    let targets = super::discovery::targets(&app.cache.topology(), port, &app.metrics_path, by_name);
    targets
        .map(|targets| json(targets.to_string()))
        .map_err(|error| (StatusCode::SERVICE_UNAVAILABLE, format!("{error}\n")))
}

async fn snapshot(State(app): State<App>, query: Query) -> Reply {
    let part = |name: &str| {
        let unknown = || bad_request(format!("request: \"{}\" is not hv, diskinfo or bootid", excerpt(name)));
        Part::ALL.into_iter().find(|part| part.name() == name).ok_or_else(unknown)
    };
    let names = query.all("request").flat_map(|list| list.split(',')).map(str::trim).filter(|name| !name.is_empty());
    let parts = Some(names.map(part).collect::<Result<Vec<_>, _>>()?).filter(|parts| !parts.is_empty());
    let parts = parts.unwrap_or(Part::ALL.into());
    let selection = Selection::Only(parts.iter().flat_map(|part| part.collectors()).map(|&name| name.into()).collect());
    let freshness = if query.switch("refresh", false)? { Freshness::Forced } else { Freshness::Together };
    let view = app.cache.view(&selection, freshness).await;
    let lookup = |name: &str| view.entries.iter().find(|entry| entry.name == name).map(|entry| &entry.result);
    Ok(json(summary(&parts, &app.cache.topology(), &lookup).to_string()))
}

async fn send_reports(view: Arc<View>, body: Body, query: &Query, request: &HeaderMap) -> Reply {
    let Some(filter) = query.filter()? else { return Ok(send(&view, body, request)) };
    let is_gzipped = negotiate::accepts_gzip(request);
    let encode = move |bytes: Vec<u8>| if is_gzipped { gzip(&bytes) } else { bytes.into() };
    let bytes = with_filter(filter, move |filter| view.filtered(body, filter).map(encode)).await?;
    Ok(respond(bytes, body.content_type(), is_gzipped))
}

fn send(view: &View, body: Body, request: &HeaderMap) -> Response {
    let is_gzipped = negotiate::accepts_gzip(request);
    respond(if is_gzipped { view.gzipped(body) } else { view.body(body) }, body.content_type(), is_gzipped)
}

/// Sends a body that is not cached.
fn send_once(bytes: Vec<u8>, content_type: &'static str, request: &HeaderMap) -> Response {
    let is_gzipped = negotiate::accepts_gzip(request);
    respond(if is_gzipped { gzip(&bytes) } else { bytes.into() }, content_type, is_gzipped)
}

fn respond(bytes: Bytes, content_type: &'static str, is_gzipped: bool) -> Response {
    let mut response = Response::new(bytes.into());
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(header::VARY, HeaderValue::from_static("Accept, Accept-Encoding"));
    if is_gzipped {
        headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    response
}
