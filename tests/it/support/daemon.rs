use std::{
    io::{self, Write},
    net::{TcpListener, TcpStream},
    process::{Child, Command, ExitStatus, Stdio},
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::NamedTempFile;
use ureq::http::Response;

use super::{Metrics, eventually, exporter};

/// A child that ends with the test, and whose output is kept.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let output = || log.as_file().try_clone().unwrap();
        let child = command.stdin(Stdio::null()).stdout(output()).stderr(output()).spawn();
        Self { child: child.unwrap_or_else(|e| panic!("cannot run {command:?}: {e}")), log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// How often the output has this text, once it has it at all: a daemon's log may lag behind its replies.
    #[track_caller]
    pub fn times_logged(&self, text: &str) -> usize {
        eventually(text, || Some(self.log().matches(text).count()).filter(|&count| count > 0))
    }

    /// The word that follows `marker` in the output, once its line is there.
    pub fn await_word_after(&mut self, marker: &str) -> String {
        eventually(marker, || {
            let log = self.log();
            assert!(self.child.try_wait().unwrap().is_none(), "it has ended: {log}");
            Some(log.split_once(marker)?.1.split_once(char::is_whitespace)?.0.to_owned())
        })
    }

    pub fn stop(&mut self) -> ExitStatus {
        if self.child.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        }
        self.await_end()
    }

    pub fn await_end(&mut self) -> ExitStatus {
        eventually("the process ends", || self.child.try_wait().unwrap())
    }

    pub fn hang_up(&self) {
        kill_process(Pid::from_child(&self.child), Signal::HUP).unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The exporter, serving on a free port of the loopback address.
pub struct Daemon {
    pub process: Process,
    pub address: String,
}

impl Daemon {
    pub fn start(mut command: Command, flags: &[&str]) -> Self {
        Self::of(Process::start(command.args(["--web.listen-address", "127.0.0.1:0"]).args(flags)))
    }

    pub fn of(mut process: Process) -> Self {
        Self { address: process.await_word_after("listening address="), process }
    }

    pub fn request(&self, path: &str, headers: &[(&str, &str)]) -> Response<Vec<u8>> {
        get(&format!("http://{}{path}", self.address), headers).unwrap()
    }

    /// Asks 200 times at once and reads only then, so that replies outgrow the socket's buffers. Gives their bodies.
    pub fn pipelined(&self, path: &str) -> Vec<String> {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let request = format!("GET {path} HTTP/1.1\r\n");
        write!(stream, "{}{request}Connection: close\r\n\r\n", format!("{request}\r\n").repeat(199)).unwrap();
        std::thread::sleep(Duration::from_millis(300));
        let replies = io::read_to_string(stream).unwrap();
        let body = |reply: &str| reply.split_once("\r\n\r\n").unwrap().1.to_owned();
        replies.split("HTTP/1.1 200 OK\r\n").skip(1).map(body).collect()
    }

    pub fn text(&self, path: &str) -> (u16, String) {
        let response = self.request(path, &[]);
        (response.status().as_u16(), String::from_utf8(response.into_body()).unwrap())
    }

    #[track_caller]
    fn body(&self, path: &str) -> String {
        let (status, body) = self.text(path);
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    #[track_caller]
    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.body(path)).unwrap()
    }

    #[track_caller]
    pub fn metrics(&self, query: &str) -> Metrics {
        Metrics::parse(&self.body(&format!("/metrics{query}")))
    }

    /// Waits until the one series that `selector` matches has this value, or until there is none.
    #[track_caller]
    pub fn await_value(&self, selector: &str, value: Option<f64>) {
        eventually(&format!("{selector} is {value:?}"), || (self.metrics("").get(selector) == value).then_some(()));
    }
}

/// The two nodes of the recorded cluster at their addresses, and `status --cluster` for them.
pub fn serve_as_cluster([mut first, mut second]: [Command; 2]) -> ([Daemon; 2], Command) {
    let port = eventually("a port is free on both", || {
        let port = TcpListener::bind("127.0.2.11:0").ok()?.local_addr().ok()?.port();
        TcpListener::bind(("127.0.2.12", port)).ok().map(|_| port)
    });
    let serve = |command: &mut Command, ip: &str| {
        Daemon::of(Process::start(command.arg(format!("--web.listen-address={ip}:{port}"))))
    };
    let (daemons, mut status) = ([serve(&mut first, "127.0.2.11"), serve(&mut second, "127.0.2.12")], exporter());
    for daemon in &daemons {
        daemon.json("/1/status?refresh=1");
    }
    status.args(["status", "--cluster", "--timeout", "60", "--url", &daemons[1].address]);
    (daemons, status)
}

pub fn get(url: &str, headers: &[(&str, &str)]) -> Result<Response<Vec<u8>>, ureq::Error> {
    let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
    let agent = config.timeout_global(Some(Duration::from_secs(60))).build().new_agent();
    let request = headers.iter().fold(agent.get(url), |request, (name, value)| request.header(*name, *value));
    let (head, mut body) = request.call()?.into_parts();
    Ok(Response::from_parts(head, body.read_to_vec()?))
}
