/// The series of an exposition, each as its text and its value.
pub struct Metrics(pub Vec<(String, f64)>);

impl Metrics {
    pub fn parse(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.rsplit_once(' ').unwrap());
        Self(lines.map(|(series, value)| (series.to_owned(), value.parse().unwrap())).collect())
    }

    /// The values of the series that match `NAME label=value label=value`.
    pub fn all(&self, selector: &str) -> Vec<f64> {
        let mut words = selector.split(' ');
        let name = words.next().unwrap();
        let labels: Vec<String> = words.map(|word| format!(",{}\"", word.replacen('=', "=\"", 1))).collect();
        let is_match = |series: &str| {
            let (actual, rest) = series.split_once('{').unwrap_or((series, ""));
            actual == name && labels.iter().all(|label| format!(",{rest}").contains(label))
        };
        self.0.iter().filter(|(series, _)| is_match(series)).map(|(_, value)| *value).collect()
    }

    #[track_caller]
    pub fn get(&self, selector: &str) -> Option<f64> {
        let values = self.all(selector);
        assert!(values.len() <= 1, "{selector} matches {} series", values.len());
        values.first().copied()
    }

    /// Checks lines of `SELECTOR VALUE`, where `absent` stands for no series.
    #[track_caller]
    pub fn assert(&self, expectations: &str) {
        for line in expectations.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let (selector, value) = line.rsplit_once(' ').unwrap();
            assert_eq!(self.get(selector), (value != "absent").then(|| value.parse().unwrap()), "{selector}");
        }
    }
}
