//! Stand-ins for the master's sshd and RAPI, so that no probe reaches a real service of this machine.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Write},
    net::{IpAddr, TcpListener},
    sync::Mutex,
};

use super::Node;

pub const SSH_BANNER: &str = "SSH-2.0-OpenSSH_9.2p1\r\n";
const UNAUTHORIZED: &str = "HTTP/1.0 401 Unauthorized\r\n\r\n";

/// Answers the first line of every connection with `reply`, for as long as the tests run. Gives the port.
pub fn serve(ip: IpAddr, reply: &'static str) -> u16 {
    static PORTS: Mutex<BTreeMap<(IpAddr, &str), u16>> = Mutex::new(BTreeMap::new());
    assert!(ip.is_loopback(), "{ip} is not a loopback address");
    *PORTS.lock().unwrap().entry((ip, reply)).or_insert_with(|| {
        let listener = TcpListener::bind((ip, 0)).unwrap();
        let port = listener.local_addr().unwrap().port();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                drop(BufReader::new(&stream).read_line(&mut String::new()));
                drop(stream.write_all(reply.as_bytes()));
            }
        });
        port
    })
}

impl Node {
    pub fn master_ip(&self) -> IpAddr {
        self.read("/var/lib/ganeti/ssconf_master_ip").trim().parse().unwrap()
    }

    pub(super) fn install_master_services(&self) {
        if !self.path(Self::CONFIG).exists() {
            return;
        }
        let ip = self.master_ip();
        self.replace(Self::CONFIG, "\"ssh_port\":22", &format!("\"ssh_port\":{}", serve(ip, SSH_BANNER)));
        self.set_rapi_arguments(&format!("--no-ssl -p {}", serve(ip, UNAUTHORIZED)));
    }

    /// Replaces the arguments of the RAPI process, if the node has one.
    pub fn set_rapi_arguments(&self, arguments: &str) {
        let pid_file = "/run/ganeti/ganeti-rapi.pid";
        if let Ok(pid) = std::fs::read_to_string(self.path(pid_file)) {
            let line = format!("/usr/bin/python3 /usr/sbin/ganeti-rapi {arguments} ");
            self.write(&format!("/proc/{}/cmdline", pid.trim()), line.replace(' ', "\0"));
        }
    }
}
