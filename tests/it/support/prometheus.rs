//! A real Prometheus, on a free port of the loopback address.

use std::process::Command;

use serde_json::Value;

use super::{Process, eventually, get};

pub struct Prometheus {
    address: String,
    _process: Process,
    _dir: tempfile::TempDir,
}

impl Prometheus {
    pub fn start(config: &str) -> Self {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("prometheus.yml"), config).unwrap();
        let mut command = Command::new("prometheus");
        command.current_dir(&dir).args([
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            "--web.listen-address=127.0.0.1:0",
        ]);
        let mut process = Process::start(&mut command);
        Self { address: process.await_word_after("msg=\"Listening on\" address="), _process: process, _dir: dir }
    }

    /// The result of an instant query, or `None` while Prometheus is starting.
    pub fn query(&self, query: &str) -> Option<Vec<Value>> {
        let query: String = form_urlencoded::byte_serialize(query.as_bytes()).collect();
        let response = get(&format!("http://{}/api/v1/query?query={query}", self.address), &[]).ok()?;
        serde_json::from_slice::<Value>(response.body()).ok()?["data"]["result"].as_array().cloned()
    }

    pub fn await_value(&self, query: &str) -> f64 {
        eventually(query, || self.query(query)?.first()?["value"][1].as_str()?.parse().ok())
    }
}
