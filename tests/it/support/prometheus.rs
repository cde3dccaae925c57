//! A real Prometheus, on a free port of the loopback address.

use std::process::Command;

use serde_json::Value;

use super::{Process, eventually, free_address, get};

pub struct Prometheus {
    address: String,
    _process: Process,
    _dir: tempfile::TempDir,
}

impl Prometheus {
    pub fn start(config: &str) -> Self {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("prometheus.yml"), config).unwrap();
        let address = free_address();
        let flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address", &address];
        let process = Process::start(Command::new("prometheus").current_dir(&dir).args(flags));
        process.times_logged("Server is ready");
        Self { address, _process: process, _dir: dir }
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
