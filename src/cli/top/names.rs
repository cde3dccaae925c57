//! Names in a narrow column.

use crate::host::clean;

/// All names of one column.
pub struct Names<'a> {
    all: Vec<&'a str>,
    /// The one that all share, with its leading dot.
    domain: &'a str,
}

impl<'a> Names<'a> {
    pub fn new(all: impl Iterator<Item = &'a str>) -> Self {
        let all: Vec<&str> = all.collect();
        let mut ends =
            all.first().copied().into_iter().flat_map(|name| name.match_indices('.').map(|(at, _)| &name[at..]));
        Self { domain: ends.find(|end| all.iter().all(|name| name.ends_with(end))).unwrap_or_default(), all }
    }

    /// Of the longest, without the domain.
    pub fn width(&self) -> usize {
        self.all.iter().map(|name| name.len() - self.domain.len()).max().unwrap_or(0)
    }

    /// One of the names without the domain. If that is too long, its start and the part in which it differs from the most
    /// similar name, with a mark for each cut.
    pub fn fit(&self, name: &str, width: usize) -> String {
        let own: Vec<char> = clean::line(name.strip_suffix(self.domain).unwrap_or(name)).chars().collect();
        if own.len() <= width || width < 4 {
            return own.into_iter().collect();
        }
        let shared = |other: &&str| name.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
        let longest = self.all.iter().filter(|other| **other != name).map(shared).max().unwrap_or(0);
        let differs_at = name.char_indices().take_while(|(at, _)| *at < longest).count().min(own.len() - 1);
        // A number is shown to its end.
        let end =
            differs_at + 1 + own[differs_at + 1..].iter().take(width / 4).take_while(|c| c.is_ascii_digit()).count();
        let (mark, head) = (if end < own.len() { "…" } else { "" }, width / 4);
        match end < width {
            true => String::from_iter(&own[..width - 1]) + "…",
            false => format!(
                "{}…{}{mark}",
                String::from_iter(&own[..head]),
                String::from_iter(&own[end - (width - head - 1 - mark.chars().count())..end])
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(all: &str, width: usize) -> String {
        let names = Names::new(all.split(' '));
        Vec::from_iter(all.split(' ').map(|name| names.fit(name, width))).join(" ")
    }

    #[test]
    fn the_part_in_which_names_differ_stays() {
        assert_eq!(fitted("ganeti-node-001.a.example ganeti-node-012.a.example", 10), "ga…ode-001 ga…ode-012");
        assert_eq!(
            fitted("customer-portal-prod-01.x customer-portal-prod-02.x web1.x", 20),
            "custo…portal-prod-01 custo…portal-prod-02 web1"
        );
        assert_eq!(fitted("shop-frontend-1-paris-blue shop-frontend-2-paris-blue", 12), "sho…ntend-1… sho…ntend-2…");
        assert_eq!(fitted("alpha-with-a-long-end beta-with-a-long-end", 8), "alpha-w… beta-wi…");
        assert_eq!(fitted("größenwahn-ä größenwahn-ö", 8), "gr…ahn-ä gr…ahn-ö");
        assert_eq!(fitted("a.x.example a.y.example", 20), "a.x a.y");
    }
}
