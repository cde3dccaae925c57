//! Choosing a format and an encoding from a request's headers.

use axum::http::{HeaderMap, HeaderName, header};

use crate::metrics::Format;

/// One item of an `Accept` or `Accept-Encoding` header.
struct Offer<'a> {
    name: &'a str,
    version: Option<&'a str>,
    quality: f32,
}

fn offers(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = Offer<'_>> {
    headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok()).flat_map(|value| value.split(',')).map(
        |item| {
            let parameter = |wanted: &str| {
                let mut pairs = item.split(';').skip(1).filter_map(|parameter| parameter.split_once('='));
                pairs
                    .find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted))
                    .map(|(_, value)| value.trim().trim_matches('"'))
            };
            Offer {
                name: item.split(';').next().unwrap_or_default().trim(),
                version: parameter("version"),
                quality: parameter("q").map_or(1.0, |quality| quality.parse().unwrap_or(0.0)),
            }
        },
    )
}

/// OpenMetrics only for a client that names it, and prefers nothing else that we have.
pub fn format(headers: &HeaderMap) -> Format {
    let mut best = (0.0, Format::Prometheus);
    for offer in offers(headers, header::ACCEPT) {
        let is = |name: &str| offer.name.eq_ignore_ascii_case(name);
        let is_wildcard = is("*/*") || is("text/*");
        let format = if is("application/openmetrics-text") && matches!(offer.version, None | Some("1.0.0" | "0.0.1")) {
            Format::OpenMetrics
        } else if is("text/plain") || is_wildcard {
            Format::Prometheus
        } else {
            continue;
        };
        // Between equals the first wins, but a wildcard loses to a name. Qualities have 3 decimals.
        let rank = offer.quality - if is_wildcard { 0.0001 } else { 0.0 };
        if rank > best.0 {
            best = (rank, format);
        }
    }
    best.1
}

/// Only for a client that names HTML, as browsers do, and does not prefer JSON.
pub fn wants_page(headers: &HeaderMap) -> bool {
    let quality = |name: &str| {
        offers(headers, header::ACCEPT).find(|offer| offer.name.eq_ignore_ascii_case(name)).map_or(0.0, |o| o.quality)
    };
    quality("text/html") > quality("application/json")
}

pub fn accepts_gzip(headers: &HeaderMap) -> bool {
    let quality =
        |name: &str| offers(headers, header::ACCEPT_ENCODING).find(|offer| offer.name.eq_ignore_ascii_case(name));
    quality("gzip").or_else(|| quality("*")).is_some_and(|offer| offer.quality > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(name: HeaderName, value: &str) -> HeaderMap {
        HeaderMap::from_iter([(name, value.parse().unwrap())])
    }

    #[test]
    fn the_format_follows_the_qualities() {
        let prometheus_2 = "application/openmetrics-text;version=1.0.0,application/openmetrics-text;version=0.0.1;q=0.75,\
                            text/plain;version=0.0.4;q=0.5,*/*;q=0.1";
        let victoria_metrics = "text/plain;version=0.0.4;q=1,*/*;q=0.1";
        for (accept, expected) in [
            (prometheus_2, Format::OpenMetrics),
            (victoria_metrics, Format::Prometheus),
            ("*/*", Format::Prometheus),
            ("*/*, Application/OpenMetrics-Text; version=\"1.0.0\"", Format::OpenMetrics),
            ("application/openmetrics-text;q=0.2, text/plain;q=0.9", Format::Prometheus),
            ("application/openmetrics-text;q=0", Format::Prometheus),
            ("application/openmetrics-text;version=2.0.0", Format::Prometheus),
            ("application/vnd.google.protobuf;q=0.7, application/openmetrics-text;q=0.3", Format::OpenMetrics),
        ] {
            assert_eq!(format(&with(header::ACCEPT, accept)), expected, "{accept}");
        }
    }

    #[test]
    fn gzip_can_be_refused() {
        for (value, expected) in
            [("gzip", true), ("br, GZIP;q=0.5", true), ("*", true), ("*, gzip;q=0", false), ("identity", false)]
        {
            assert_eq!(accepts_gzip(&with(header::ACCEPT_ENCODING, value)), expected, "{value}");
        }
    }
}
