//! What the client makes of each way in which a node can answer. `record --cluster` shows its answers as they are.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::*;

/// `ok`, or the reason for the failure.
fn reasons(answers: &[Value]) -> Vec<&str> {
    answers.iter().map(|answer| answer["result"]["Err"]["reason"].as_str().unwrap_or("ok")).collect()
}

#[track_caller]
fn assert_failure(answer: &Value, reason: &str, cause: &str) {
    let failure = &answer["result"]["Err"];
    let has_cause = failure["message"].as_str().is_some_and(|message| message.contains(cause));
    assert!(
        failure["reason"] == reason && has_cause,
        "expected {reason} with {cause:?}: {}: {failure}",
        answer["node"]
    );
}

fn with_inventory(answers: &[Value]) -> Vec<&Value> {
    answers.iter().filter(|one| one["result"]["Ok"]["inventory"].is_object()).map(|one| &one["node"]["name"]).collect()
}

#[test]
fn a_dead_node_is_told_from_a_stopped_or_hung_exporter_and_from_a_refusal() {
    let mut cluster = MockCluster::of(10);
    cluster.peers[7]["address"] = Value::Null;
    cluster.serve(1, cluster.reply(1));
    let _listeners = [cluster.listen(3, 1811), cluster.listen(4, cluster.port)];
    cluster.serve_text(5, http(401, ""));
    cluster.serve_text(6, http(403, "not for you"));
    cluster.serve_text(7, String::new());
    // With its backlog full, the kernel drops further attempts to connect, as a firewall does.
    let _full = [9, 10].map(|number| {
        let listener = cluster.listen(number, cluster.port);
        rustix::net::listen(&listener, 0).unwrap();
        (std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap(), listener)
    });
    let _noded = cluster.listen(10, 1811);
    let answers = cluster.answers(&mut cluster.record("5s"));
    assert_eq!(reasons(&answers)[0], "ok");
    assert_failure(&answers[1], "no_answer", "connection refused; noded's port 1811: connection refused");
    assert_failure(&answers[2], "no_exporter", "connection refused; noded's port 1811 accepts");
    assert_failure(&answers[3], "no_exporter", "no answer within 5s");
    assert_failure(&answers[4], "refused", "(401)");
    assert_failure(&answers[5], "refused", "403: not for you");
    assert_failure(&answers[6], "no_exporter", "closes the connection");
    assert_failure(&answers[7], "not_asked", "no address");
    assert_failure(&answers[8], "no_answer", "no answer within 5s; noded's port 1811: connection refused");
    assert_failure(&answers[9], "no_exporter", "no answer within 5s; noded's port 1811 accepts");
}

#[test]
fn noded_gets_no_connection_while_the_exporter_answers_or_from_top() {
    let cluster = MockCluster::of(2);
    let noded = cluster.listen(2, 1811);
    noded.set_nonblocking(true).unwrap();
    let mut first = cluster.reply(1);
    first["load"] = json!({"time": 1, "cpu_time": 1, "pressure_seconds": {}, "guests": []});
    cluster.serve(1, first);
    let top = stdout(cluster.here.exporter().args(["top", "--cluster", "-t60", "--url", &cluster.ip(1).to_string()]));
    assert!(top.contains("# n002: ") && top.contains("connection refused"), "{top}");
    cluster.serve(2, cluster.reply(2));
    assert_eq!(reasons(&cluster.answers(&mut cluster.record("60s"))), ["ok", "ok"]);
    assert!(noded.accept().is_err());
}

#[test]
fn a_bad_reply_costs_only_its_node() {
    let cluster = MockCluster::of(13);
    let edited = |edit: fn(&mut Value)| {
        let mut reply = cluster.reply(1);
        edit(&mut reply);
        http(200, reply)
    };
    let cases = [
        (SSH_BANNER.to_owned(), "not HTTP"),
        (http(200, "<html>\x1b[2J"), "cannot parse its reply"),
        (http(200, "[".repeat(100_000)), "cannot parse its reply"),
        (http(200, cluster.reply(5))[..500].to_owned(), "breaks off"),
        ("HTTP/1.1 200 OK\r\nContent-Length: 16777217\r\n\r\n".to_owned(), "limit of 16 MiB"),
        (http(404, ""), "stock ganeti-mond"),
        (edited(|_| {}), "it answers as n001"),
        (edited(|reply| reply["problems"] = json!(7)), "cannot parse its reply"),
        (http(200, json!({"node": "n010", "problems": []})), "upgrade ganeti-exporter on that node"),
        (edited(|reply| reply["format_version"] = json!(2)), "upgrade ganeti-exporter where this command runs"),
        (http(200, json!({"format_version": 2, "node": []})), "upgrade ganeti-exporter where this command runs"),
    ];
    for (number, (text, _)) in (2..).zip(&cases) {
        cluster.serve_text(number, text.clone());
    }
    cluster.serve(1, cluster.reply(1));
    let mut later = cluster.reply(13);
    later["a_field_of_a_later_release"] = json!("x".repeat(1 << 20));
    cluster.serve(13, later);
    let answers = cluster.answers(&mut cluster.record("60s"));
    cases.iter().zip(&answers[1..]).for_each(|((_, cause), answer)| assert_failure(answer, "bad_reply", cause));
    assert_eq!([reasons(&answers)[0], reasons(&answers)[12]], ["ok", "ok"]);
}

#[test]
fn many_endless_replies_take_bounded_memory() {
    let cluster = MockCluster::of(41);
    cluster.serve(1, cluster.reply(1));
    for number in 2..=40 {
        cluster.serve_with(number, |_, stream| {
            drop(stream.write_all(b"HTTP/1.0 200 OK\r\n\r\n"));
            while stream.write_all(&[b' '; 1 << 16]).is_ok() {}
        });
    }
    cluster.serve(41, cluster.reply(41));
    // All at once, they would take 39 times 16 MiB.
    let answers = cluster.answers(&mut wrapped(&["prlimit", "--data=250000000"], &cluster.record("60s")));
    answers[1..40].iter().for_each(|answer| assert_failure(answer, "bad_reply", "limit of 16 MiB"));
    assert_eq!(reasons(&answers)[40], "ok");
}

#[test]
fn an_offline_node_is_asked_but_not_waited_for() {
    let mut cluster = MockCluster::of(3);
    cluster.peers[1..].iter_mut().for_each(|peer| peer["offline"] = json!(true));
    [1, 2].into_iter().for_each(|number| cluster.serve(number, cluster.reply(number)));
    let _hung = cluster.listen(3, cluster.port);
    let answers = cluster.answers(&mut cluster.record("60s"));
    assert!(answers[1]["node"]["offline"] == true && answers[1]["result"]["Ok"]["node"] == "n002", "{}", answers[1]);
    assert_failure(&answers[2], "no_exporter", "no answer within 1s");
}

#[test]
fn one_node_gives_the_inventory_and_at_most_two_are_asked_for_it() {
    for (failing, asked, source) in [(0, &[1][..], &["n001"][..]), (1, &[1, 2], &["n002"]), (2, &[1, 2], &[])] {
        let cluster = MockCluster::of(3);
        for number in 1..=3 {
            let mut reply = cluster.reply(number);
            if number <= failing {
                reply["inventory"] = json!("garbled");
            }
            cluster.serve(number, reply);
        }
        let answers = cluster.answers(&mut cluster.record("60s"));
        assert_eq!(reasons(&answers), ["ok"; 3]);
        assert_eq!(with_inventory(&answers), source);
        let requests = cluster.take_requests().into_iter().filter(|(_, head)| !head.contains("inventory=0"));
        // `record` gathers twice.
        assert_eq!(requests.map(|(number, _)| number).collect::<Vec<_>>(), asked.repeat(2));
    }
}

#[test]
fn nodes_that_the_first_list_lacks_come_from_the_inventory() {
    let cluster = MockCluster::of(4);
    for (number, listed) in [(1, 2), (2, 3), (3, 3)] {
        let mut reply = cluster.reply(number);
        (reply["nodes"], reply["facts"]["master"]) = (json!(cluster.peers[..listed]), json!("n002"));
        cluster.serve(number, reply);
    }
    let answers = cluster.answers(&mut cluster.record("60s"));
    assert_eq!(reasons(&answers), ["ok", "ok", "ok", "not_asked"]);
    assert_eq!(with_inventory(&answers), ["n002"]);
}

#[test]
fn without_a_node_list_the_other_nodes_are_unknown() {
    let cluster = MockCluster::of(1);
    let mut reply = cluster.reply(1);
    reply["nodes"] = Value::Null;
    cluster.serve(1, reply);
    assert_failure(&cluster.answers(&mut cluster.record("60s"))[1], "not_asked", "the node list cannot be read");
}

#[test]
fn the_local_node_list_stands_in_for_a_dead_first_daemon() {
    let cluster = MockCluster::of(2);
    cluster.serve(2, cluster.reply(2));
    let output = cluster.record("60s").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("no node list from"), "{output:?}");
    assert!(!cluster.here.dir().join("recorded").exists());
    cluster.join();
    let answers = cluster.answers(&mut cluster.record("60s"));
    assert_eq!(reasons(&answers), ["no_answer", "ok"]);
    assert_eq!(with_inventory(&answers), ["n002"]);
}

#[test]
fn a_lack_of_file_descriptors_is_never_taken_for_a_dead_node() {
    for (limits, expected) in [("--nofile=24:200", &["ok"][..]), ("--nofile=24:24", &["not_asked", "ok"])] {
        let cluster = MockCluster::of(40);
        (1..=40).for_each(|number| cluster.serve(number, cluster.reply(number)));
        let answers = cluster.answers(&mut wrapped(&["prlimit", limits], &cluster.record("60s")));
        assert_eq!(Vec::from_iter(std::collections::BTreeSet::from_iter(reasons(&answers))), expected);
        if expected.len() > 1 {
            assert_failure(&answers[39], "not_asked", "Too many open files");
        }
    }
}
