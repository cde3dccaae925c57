use std::{
    net::{Ipv4Addr, UdpSocket},
    sync::{
        Arc, Mutex, Weak,
        atomic::{AtomicU16, Ordering},
    },
    time::Duration,
};

use ring::hmac;
use serde_json::{Value, json};

const KEY: &str = "a key\n";

/// A master candidate's confd, on a loopback address of its own.
pub struct Confd {
    pub address: Ipv4Addr,
    pub state: Arc<Mutex<State>>,
}

pub struct State {
    pub config: Value,
    /// Changes each reply before it is sent. An empty one is not sent.
    pub tamper: fn(Vec<u8>) -> Vec<u8>,
    /// A longer reply is dropped, as one past a datagram's size is.
    pub largest: usize,
    pub signing_key: &'static str,
    pub fixed_salt: Option<&'static str>,
    pub queries: Vec<(u64, String)>,
}

/// A loopback address that no other test uses.
pub fn own_address() -> Ipv4Addr {
    static NEXT: AtomicU16 = AtomicU16::new(1);
    let ([.., high, low], [round, last]) =
        (std::process::id().to_be_bytes(), NEXT.fetch_add(1, Ordering::Relaxed).to_be_bytes());
    Ipv4Addr::new(127, high.wrapping_add(round) | 0x80, low, last)
}

impl Confd {
    pub fn start(config: Value) -> Self {
        let address = own_address();
        let socket = UdpSocket::bind((address, 1814)).unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
        let state = State {
            config,
            tamper: |reply| reply,
            largest: 65_507,
            signing_key: KEY,
            fixed_salt: None,
            queries: vec![],
        };
        let state = Arc::new(Mutex::new(state));
        let weak = Arc::downgrade(&state);
        std::thread::spawn(move || serve(&socket, &weak));
        Self { address, state }
    }

    pub fn set(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock().unwrap());
    }

    /// Makes these the node's master candidates.
    pub fn introduce(node: &super::Node, candidates: &[&Self]) {
        node.write("/var/lib/ganeti/hmac.key", KEY);
        let lines: String = candidates.iter().map(|confd| format!("{}\n", confd.address)).collect();
        node.write("/var/lib/ganeti/ssconf_master_candidates_ips", lines);
    }
}

fn sign(key: &str, salt: &str, message: &str) -> String {
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key.as_bytes());
    hex::encode(hmac::sign(&key, format!("{salt}{message}").as_bytes()))
}

fn serve(socket: &UdpSocket, state: &Weak<Mutex<State>>) {
    let mut buffer = [0; 4096];
    while let Some(state) = state.upgrade() {
        let Ok((length, client)) = socket.recv_from(&mut buffer) else { continue };
        let signed: Value = serde_json::from_slice(buffer[..length].strip_prefix(b"plj0").unwrap()).unwrap();
        let message = signed["msg"].as_str().unwrap();
        assert_eq!(signed["hmac"], sign(KEY, signed["salt"].as_str().unwrap(), message));
        let request: Value = serde_json::from_str(message).unwrap();
        let (kind, about) = (request["type"].as_u64().unwrap(), request["query"].as_str().unwrap());
        let mut state = state.lock().unwrap();
        state.queries.push((kind, about.to_owned()));
        let (status, answer) = answer(&state.config, kind, about).map_or((1, json!(2)), |answer| (0, answer));
        let serial = &state.config["cluster"]["serial_no"];
        let msg = json!({"protocol": 1, "status": status, "answer": answer, "serial": serial}).to_string();
        let salt = state.fixed_salt.unwrap_or(request["rsalt"].as_str().unwrap());
        let reply = format!("plj0{}", json!({"hmac": sign(state.signing_key, salt, &msg), "msg": msg, "salt": salt}));
        let reply = (state.tamper)(reply.chars().map(|latin1| latin1 as u8).collect());
        if (1..=state.largest).contains(&reply.len()) {
            socket.send_to(&reply, client).unwrap();
        }
    }
}

fn answer(config: &Value, kind: u64, about: &str) -> Option<Value> {
    let all = |key: &str| config[key].as_object().unwrap().values();
    let find = |key| all(key).find(|object| object["name"] == about || object["uuid"] == about);
    let disks = |instance: &Value| -> Vec<Value> {
        instance["disks"].as_array().unwrap().iter().map(|id| config["disks"][id.as_str().unwrap()].clone()).collect()
    };
    Some(match kind {
        1 => {
            let node = find("nodes")?;
            let flags = ["master_candidate", "offline", "drained"].map(|flag| node[flag] == true);
            let roles = [node["uuid"] == config["cluster"]["master_node"]].into_iter().chain(flags).chain([true]);
            json!({ roles }.position(|has| has))
        }
        7 => {
            let node = find("nodes")?;
            let minors = all("instances").flat_map(|one| disks(one).into_iter().map(move |disk| (one, disk)));
            let minor = |(one, disk): (&Value, Value)| {
                let side = disk["logical_id"].as_array()?.iter().position(|id| *id == node["uuid"])?;
                let role = if one["primary_node"] == node["uuid"] { "primary" } else { "secondary" };
                Some(json!([node["name"], disk["logical_id"][3 + side], one["name"], disk["iv_name"], role, "peer"]))
            };
            minors.filter_map(minor).collect()
        }
        8 => {
            let node = &find("nodes")?["uuid"];
            let has_disk_here = |instance: &Value| {
                disks(instance).iter().any(|disk| disk["logical_id"].as_array().unwrap().contains(node))
            };
            let (primary, others): (Vec<_>, Vec<_>) = all("instances").partition(|one| one["primary_node"] == *node);
            json!([primary, others.into_iter().filter(|one| has_disk_here(one)).collect::<Vec<_>>()])
        }
        9 => json!(disks(find("instances")?)),
        10 => config.pointer(about)?.clone(),
        _ => panic!("an unexpected query of type {kind}"),
    })
}
