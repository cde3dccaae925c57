//! Figures in at most six characters.

pub const UNKNOWN: &str = "-";

pub fn or_unknown(value: Option<f64>, show: fn(f64) -> String) -> String {
    value.map_or_else(|| UNKNOWN.to_owned(), show)
}

/// One decimal below 10, unless that decimal is 0.
fn short(value: f64) -> String {
    if value < 9.95 { ((value * 10.0).round() / 10.0).to_string() } else { format!("{value:.0}") }
}

fn scaled(mut value: f64, step: f64, letters: [&str; 6]) -> String {
    for letter in letters {
        if value < 999.5 {
            return short(value) + letter;
        }
        value /= step;
    }
    "huge".to_owned()
}

pub fn count(value: f64) -> String {
    scaled(value, 1000.0, ["", "k", "M", "G", "T", "P"])
}

pub fn bytes(value: f64) -> String {
    scaled(value, 1024.0, ["", "K", "M", "G", "T", "P"])
}

pub fn percent(ratio: f64) -> String {
    short(ratio * 100.0) + "%"
}

pub fn latency(seconds: f64) -> String {
    if seconds < 0.9995 { short(seconds * 1000.0) + "ms" } else { count(seconds) + "s" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_never_adds_a_digit() {
        assert_eq!([0.0, 9.96, 999.4, 999.6, 25_400.0].map(count), ["0", "10", "999", "1k", "25k"]);
        assert_eq!([1000.0, 1536.0, 134_217_728.0].map(bytes), ["1K", "1.5K", "128M"]);
        assert_eq!([0.00042, 0.25, 0.9999, 31.0].map(latency), ["0.4ms", "250ms", "1s", "31s"]);
        assert_eq!([0.004, 3.2].map(percent), ["0.4%", "320%"]);
    }
}
