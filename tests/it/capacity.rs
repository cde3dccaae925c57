//! The `capacity` collector, on what the real hspace and hcheck printed.

use crate::support::*;

fn master(hspace: &str, hcheck: &str) -> Node {
    let node = Node::from("kvm-healthy-master");
    node.program("hspace", hspace);
    node.program("hcheck", hcheck);
    node
}

fn cat(path: &str) -> String {
    format!("cat {}", fixture(path).display())
}

const FULL: &str = "htools/hspace-full.txt";
const BALANCE: &str = "kvm-degraded-master/ganeti/hcheck.txt";

#[test]
fn a_full_cluster_says_what_ran_out() {
    // hcheck exits with 1 to ask for a rebalance.
    let node = master(&cat(FULL), &format!("{}; exit 1", cat(BALANCE)));
    metrics(node.exporter(), "capacity").assert(
        "ganeti_collector_status_code 0
         ganeti_capacity_allocatable_instances 0
         ganeti_capacity_limit_info resource=memory 1
         ganeti_capacity_standard_memory_bytes disk_template=drbd 134217728
         ganeti_capacity_standard_disk_bytes 1073741824
         ganeti_capacity_balance_score group=default 4.5922133
         ganeti_capacity_n1_failures group=default 0
         ganeti_capacity_global_n1_failures group=default 2",
    );
}

#[test]
fn the_report_has_the_same_figures() {
    let node = master(&cat("htools/hspace-room-for-one.txt"), &cat(BALANCE));
    let data = &report(node.exporter(), "capacity")["data"];
    assert_eq!((&data["allocatable_instances"], &data["limited_by"]), (&1.into(), &"cpu".into()));
    assert_eq!(data["standard_instance"]["disk_template"], "plain");
    assert_eq!(data["groups"][0]["name"], "default");
}

#[test]
fn each_group_has_its_series() {
    let second = "sed -n 's/UUID_0=.*/UUID_1=other/p; s/INIT_GROUP_0_N1_FAIL=0/INIT_GROUP_1_N1_FAIL=3/p; \
                  s/INIT_GROUP_0/INIT_GROUP_1/p'";
    let node = master(&cat(FULL), &format!("{0} | {second}; {0}", cat(BALANCE)));
    metrics(node.exporter(), "capacity").assert(
        "ganeti_collector_status_code 0
         ganeti_capacity_n1_failures group=default 0
         ganeti_capacity_n1_failures group=other 3",
    );
}

#[test]
fn a_group_without_nodes_is_named_and_not_rated() {
    let node = master(&cat(FULL), &format!("echo HCHECK_GROUP_UUID_1=empty; {}", cat(BALANCE)));
    node.edit_config(|config| config["nodegroups"]["empty"] = serde_json::json!({"name": "empty", "uuid": "empty"}));
    metrics(node.exporter(), "capacity")
        .assert("ganeti_collector_status_code 0\nganeti_capacity_n1_failures group=empty absent");
}

/// The words are those of Ganeti 3.1's hspace: for a standard instance on DRBD, and for one on a single node.
#[test]
fn a_cluster_whose_every_group_breaks_n_plus_one_has_no_room() {
    for words in ["Not enough online nodes", "No online nodes"] {
        let refusal = format!("echo 'Error: failure during allocation: {words}' >&2; exit 1");
        let hspace = format!("case $* in *--independent-groups) {refusal};; esac; {}", cat(FULL));
        let node = master(&hspace, &cat(BALANCE));
        for command in [node.exporter(), replaying(node.record(&[]))] {
            metrics(command, "capacity")
                .assert("ganeti_collector_status_code 0\nganeti_capacity_allocatable_instances 0");
        }
        // Where the nodes really are offline, the room is not known.
        assert_status(&report(master(&refusal, &cat(BALANCE)).exporter(), "capacity"), 2, words);
    }
}

#[test]
fn a_tool_that_fails_costs_only_its_own_figures() {
    for (hspace, cause) in [
        ("echo 'Error: no luck' >&2; exit 1", "hspace exited with status 1: Error: no luck"),
        (&format!("{} | grep -v HTS_OK", cat(FULL)), "incomplete"),
        (&format!("{} | sed s/ALLOC_INSTANCES=0/ALLOC_INSTANCES=x/", cat(FULL)), "unreadable ALLOC_INSTANCES"),
        ("yes", "more than the limit"),
    ] {
        let node = master(hspace, &cat(BALANCE));
        assert_status(&report(node.exporter(), "capacity"), 2, cause);
        metrics(node.exporter(), "capacity").assert(
            "ganeti_capacity_allocatable_instances absent
             ganeti_capacity_balance_score 4.5922133",
        );
    }
}

#[test]
fn tools_that_hang_are_stopped() {
    let node = master("sleep 600", "sleep 600");
    let mut command = node.exporter();
    command.arg("--collector.capacity.timeout=200ms");
    assert_status(&report(command, "capacity"), 2, "hspace timed out");
}

#[test]
fn a_master_whose_luxid_is_still_starting_is_waited_for() {
    let refused = "echo 'Error: Network.Socket.connect: <socket: 3>: does not exist' >&2; exit 1";
    let node = master(&cat(FULL), &format!("[ -e \"$0.up\" ] || {{ touch \"$0.up\"; {refused}; }}; {}", cat(BALANCE)));
    metrics(node.exporter(), "capacity").assert("ganeti_capacity_balance_score 4.5922133");
}

#[test]
fn only_the_timer_runs_the_tools_and_at_low_priority() {
    let node = master(&format!("sleep 1; echo $(nice) $* >>\"$0.log\"; {}", cat(FULL)), &cat(BALANCE));
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_capacity_allocatable_instances", Some(0.0));
    node.edit_instance("web1", |instance| instance["admin_state"] = "down".into());
    daemon.metrics("?refresh=1");
    assert_eq!(node.calls("hspace"), ["19 -L --machine-readable --independent-groups"]);
}

/// The kernel ends the subshell after two seconds of CPU, which puts the next run off by 40 s or more.
const COSTLY: &str = "(ulimit -t 2; while :; do :; done)";

#[test]
fn a_costly_hspace_that_fails_once_is_retried_and_does_not_delay_hcheck() {
    let fails_once = format!("[ -e \"$0.log\" ] || result=1; {COSTLY}; echo run >>\"$0.log\"; [ $result ] && exit 1");
    let node = master(&format!("{fails_once}; {}", cat(FULL)), &format!("echo run >>\"$0.log\"; {}", cat(BALANCE)));
    let daemon = Daemon::start(node.exporter(), &["--collector.capacity.interval=100ms"]);
    daemon.await_value("ganeti_capacity_allocatable_instances", Some(0.0));
    let before = node.calls("hcheck").len();
    eventually("hcheck runs on", || (node.calls("hcheck").len() > before + 3).then_some(()));
    assert_eq!(node.calls("hspace").len(), 2);
}

#[test]
fn a_candidate_runs_no_tool() {
    let node = Node::from("kvm-healthy-candidate");
    node.program("hspace", "echo run >>\"$0.log\"");
    metrics(node.exporter(), "all").assert("ganeti_collector_up collector=capacity absent");
    assert!(node.calls("hspace").is_empty());
}
