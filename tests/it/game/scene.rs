//! The recorded cluster at one moment, and what Prometheus gets of it. web1 and files1 run on node1, the master, and
//! db1 on node2. web1's disks are the minors 0 and 1, and db1's is 2.

use serde_json::Value;

use crate::support::*;

pub const NODE1: usize = 0;
pub const NODE2: usize = 1;

pub struct Scene {
    pub nodes: [Node; 2],
    /// `None` for one that is no target.
    pub up: [Option<bool>; 2],
    /// The site's own, as `, name="value"`.
    pub labels: &'static str,
    pub has_sd_labels: bool,
    pub job: &'static str,
    /// By default they begin with `0.` and `1.`, and say nothing of the nodes.
    pub addresses: Option<[&'static str; 2]>,
    /// Another domain makes it another cluster.
    pub domain: &'static str,
    /// Changes what a node serves, for what a recording cannot show.
    pub edits: Vec<(usize, &'static str, String)>,
}

impl Default for Scene {
    fn default() -> Self {
        let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::settled_briefly);
        Self {
            nodes,
            up: [Some(true); 2],
            labels: "",
            has_sd_labels: false,
            job: "ganeti",
            addresses: None,
            domain: "lab.example",
            edits: Vec::new(),
        }
    }
}

impl Scene {
    pub fn configure(&self, edit: impl Fn(&mut Value)) {
        self.nodes.iter().for_each(|node| node.edit_config(&edit));
    }

    pub fn tag(&self, on: &str, tags: &[&str]) {
        self.configure(|config| tag_in(config, on, tags));
    }

    pub fn mark_node2(&self, flag: &str) {
        self.configure(|config| {
            let node = named(config, "nodes", "node2");
            (node[flag], node["master_candidate"]) = (true.into(), false.into());
        });
    }

    pub fn stop(&self, node: usize, guest: &str) {
        self.nodes[node].crash(guest);
        self.nodes[node].remove(&format!("/run/ganeti/kvm-hypervisor/pid/{guest}.lab.example"));
        self.configure(|config| named(config, "instances", guest)["admin_state"] = "down".into());
    }

    /// In the configuration, where it should run.
    pub fn place(&self, guest: &str, node: &str) {
        self.configure(|config| {
            let node = named(config, "nodes", node)["uuid"].clone();
            let guest = named(config, "instances", guest);
            (guest["primary_node"], guest["admin_state"]) = (node, "up".into());
        });
    }

    pub fn pause(&self, node: usize, guest: &str) {
        self.nodes[node].stop_process(guest);
    }

    pub fn run_web1_twice(&mut self) {
        self.nodes[NODE2].receive("web1", &self.nodes[NODE1]);
        [0, 1].into_iter().for_each(|minor| self.drbd(minor, ["Connected Primary/Primary UpToDate/UpToDate"; 2]));
    }

    /// It takes itself for the master, and runs none of a master's daemons.
    pub fn crown_node2(&mut self) {
        self.nodes[NODE2].write("/var/lib/ganeti/ssconf_master_node", "node2.lab.example\n");
        self.nodes[NODE2].edit_config(|config| {
            config["cluster"]["master_node"] = named(config, "nodes", "node2")["uuid"].clone();
            config["serial_no"] = 1.into();
        });
    }

    /// As node1 and node2 see it.
    pub fn drbd(&self, minor: u32, states: [&str; 2]) {
        self.nodes.iter().zip(states).for_each(|(node, state)| node.set_drbd(minor, state));
    }

    pub fn cut_link(&mut self) {
        let [primary, secondary] =
            ["Primary", "Secondary"].map(|role| format!("WFConnection {role}/Unknown UpToDate/DUnknown"));
        [0, 1].into_iter().for_each(|minor| self.drbd(minor, [&primary, &secondary]));
        self.drbd(2, [&secondary, &primary]);
    }

    pub fn silence(&mut self, node: usize) {
        self.up[node] = Some(false);
    }

    pub fn kill(&mut self, node: usize) {
        self.cut_link();
        self.silence(node);
    }

    /// Replaces each match of a pattern, in which `^` begins any line.
    pub fn edit(&mut self, node: usize, pattern: &'static str, new: &str) {
        self.edits.push((node, pattern, new.to_owned()));
    }

    /// Adds a line to what the node serves.
    pub fn serve(&mut self, node: usize, line: &str) {
        self.edit(node, r"\z", &format!("{line}\n"));
    }

    pub fn report(&mut self, node: usize, kind: &str, subject: &str) {
        let node_labels =
            format!(r#"ganeti_cluster_id="kvm.lab.example/127.0.2.10",ganeti_node="node{}.lab.example""#, node + 1);
        self.serve(
            node,
            &format!(r#"ganeti_alert_age_seconds{{{node_labels},ganeti_kind="{kind}",ganeti_subject="{subject}"}} 1"#),
        );
    }

    fn text(&self, index: usize) -> String {
        let text = stdout(self.nodes[index].replayed().args([
            "collect",
            "all",
            "--format",
            "prometheus",
            "--profile",
            "lean",
        ]));
        let mut text = text.replace("ganeti_exporter_replaying 1", "ganeti_exporter_replaying 0");
        for (_, pattern, new) in self.edits.iter().filter(|(node, ..)| *node == index) {
            text = regex_lite::Regex::new(&format!("(?m){pattern}")).unwrap().replace_all(&text, &**new).into_owned();
        }
        text.replace("lab.example", self.domain)
    }

    /// With the target's labels. A metric's own label of the same name gives way, as in Prometheus.
    pub fn scrape(&self) -> Vec<(String, f64)> {
        let mut samples = Vec::new();
        for (index, is_up) in self.up.iter().enumerate().filter_map(|(index, up)| Some((index, (*up)?))) {
            let address = self.addresses.map_or(format!("{index}.{}:1815", self.domain), |all| all[index].to_owned());
            let of_sd = format!(r#", cluster="kvm.{0}", node="node{1}.{0}""#, self.domain, index + 1);
            let labels = if self.has_sd_labels { &of_sd } else { self.labels };
            let target = format!(r#"job="{}", instance="{address}"{labels}"#, self.job);
            samples.push((format!("up{{{target}}}"), f64::from(is_up)));
            for (series, value) in Metrics::parse(&if is_up { self.text(index) } else { String::new() }).0 {
                let (name, own) =
                    series.strip_suffix('}').and_then(|rest| rest.split_once('{')).unwrap_or((&series, ""));
                let own = crate::queries::captures(r#"(\w+="(?:[^"\\]|\\.)+")"#, &own.replace("=\"\"", ""))
                    .into_iter()
                    .map(|pair| {
                        let is_taken = target.contains(&format!(" {}=", pair.split('=').next().unwrap()));
                        format!(", {}{pair}", if is_taken { "exported_" } else { "" })
                    });
                samples.push((format!("{name}{{{target}{}}}", own.collect::<String>()), value));
            }
        }
        samples
    }
}
