//! A cluster whose daemons are stand-ins, on loopback addresses that no other test has.

use std::{
    io::{BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    process::Command,
    sync::{
        Arc, LazyLock, Mutex,
        atomic::{AtomicU8, Ordering},
    },
};

use serde_json::{Value, json};

use super::{Daemon, Node, replaying, stdout};

/// What a real master answers.
static REPLY: LazyLock<Value> = LazyLock::new(|| Daemon::start(replaying("kvm-healthy-master"), &[]).json("/1/status"));

/// Its nodes are `n001` and up. The first is the master.
pub struct MockCluster {
    network: [u8; 3],
    pub port: u16,
    pub peers: Vec<Value>,
    /// The machine on which the commands run.
    pub here: Node,
    requests: Arc<Mutex<Vec<(u8, String)>>>,
}

pub fn http(status: u16, body: impl std::fmt::Display) -> String {
    let body = body.to_string();
    format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

impl MockCluster {
    pub fn of(nodes: u8) -> Self {
        static COUNT: AtomicU8 = AtomicU8::new(0);
        let network = [127, 100 + (std::process::id() % 100) as u8, COUNT.fetch_add(1, Ordering::Relaxed)];
        let mut this = Self { network, port: 1815, peers: Vec::new(), here: Node::empty(), requests: Arc::default() };
        let peer = |number| json!({"name": format!("n{number:03}"), "address": this.ip(number), "offline": false});
        this.peers = (1..=nodes).map(peer).collect();
        this
    }

    pub fn ip(&self, number: u8) -> Ipv4Addr {
        let [a, b, c] = self.network;
        Ipv4Addr::new(a, b, c, number)
    }

    /// It accepts connections, and never answers.
    pub fn listen(&self, number: u8, port: u16) -> TcpListener {
        TcpListener::bind((self.ip(number), port)).unwrap()
    }

    /// The reply of a healthy node, with an inventory of all peers.
    pub fn reply(&self, number: u8) -> Value {
        let mut reply = REPLY.clone();
        (reply["node"], reply["nodes"]) = (json!(format!("n{number:03}")), json!(self.peers));
        (reply["is_recording"], reply["facts"]["master"]) = (json!(false), json!("n001"));
        let named = |peer: &Value| {
            let mut node = REPLY["inventory"]["nodes"][0].clone();
            node["name"] = peer["name"].clone();
            node
        };
        reply["inventory"]["nodes"] = self.peers.iter().map(named).collect();
        reply
    }

    /// `answer` gets the head of each request, for as long as the tests run.
    pub fn serve_with(&self, number: u8, answer: impl Fn(&str, &mut TcpStream) + Send + 'static) {
        let (listener, requests) = (self.listen(number, self.port), self.requests.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let head = lines.collect::<Vec<_>>().join("\n");
                requests.lock().unwrap().push((number, head.clone()));
                answer(&head, &mut stream);
            }
        });
    }

    pub fn serve_text(&self, number: u8, text: String) {
        self.serve_with(number, move |_, stream| drop(stream.write_all(text.as_bytes())));
    }

    /// Like a daemon, it leaves the inventory out on request.
    pub fn serve(&self, number: u8, mut reply: Value) {
        let whole = http(200, &reply);
        reply.as_object_mut().unwrap().remove("inventory");
        let short = http(200, reply);
        self.serve_with(number, move |head, stream| {
            drop(stream.write_all(if head.contains("inventory=0") { &short } else { &whole }.as_bytes()));
        });
    }

    /// Each request since the last call, after its node's number.
    pub fn take_requests(&self) -> Vec<(u8, String)> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    /// Gives this machine the ssconf files of the cluster.
    pub fn join(&self) {
        let lines = |line: fn(&str, &str) -> String| -> String {
            self.peers
                .iter()
                .map(|peer| line(peer["name"].as_str().unwrap(), peer["address"].as_str().unwrap()))
                .collect()
        };
        self.here.write("/var/lib/ganeti/ssconf_node_list", lines(|name, _| format!("{name}\n")));
        self.here.write("/var/lib/ganeti/ssconf_node_primary_ips", lines(|name, ip| format!("{name} {ip}\n")));
    }

    /// `record --cluster`, asking the first node.
    pub fn record(&self, timeout: &str) -> Command {
        let mut command = self.here.exporter();
        command.args(["--collector.disable-defaults", "record", "--cluster", "--timeout", timeout]);
        command.arg(format!("--url={}:{}", self.ip(1), self.port)).arg(self.here.dir().join("recorded"));
        command
    }

    /// Runs `record`, and gives the answers that the client has gathered.
    pub fn answers(&self, record: &mut Command) -> Vec<Value> {
        stdout(record);
        let stored = std::fs::read(self.here.dir().join("recorded/probes/cluster-answers.json")).unwrap();
        serde_json::from_slice::<Value>(&stored).unwrap()["answers"]["nodes"].as_array().unwrap().clone()
    }
}
