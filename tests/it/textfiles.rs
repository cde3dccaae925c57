//! Plugins that were written for node_exporter's textfile collector, or for Nagios.

use std::{
    io::Write,
    os::unix::fs::PermissionsExt,
    process::{Command, Stdio},
};

use crate::support::*;

const PLUGINS: &str = "/etc/ganeti-exporter/plugins";
const TEXTFILES: &str = "/etc/ganeti-exporter/textfiles";

const MIXED: &str = r#"# HELP backup_files Files \\ saved,\nin all.
# TYPE backup_files gauge
backup_files{set="a \"b\" \\ }",job="night",} 42
backup_files	{ set = "c" }  1e3
# TYPE backup_files_total counter
backup_files_total 7
# TYPE backup_runs counter
backup_runs 3
# TYPE backup_seconds histogram
backup_seconds_bucket{le="1"} 2
backup_seconds_bucket{le="+Inf"} 5
backup_seconds_sum 9.5
backup_seconds_count 5
# TYPE backup_errors_total counter
backup_errors_total 1
backup_errors_created 1.7e9

backup_limit +Inf
backup_unknown NaN
"#;

fn put(node: &Node, dir: &str, name: &str, text: impl AsRef<[u8]>, mode: u32) {
    node.write(&format!("{dir}/{name}"), text);
    for (path, mode) in [(dir.to_owned(), 0o755), (format!("{dir}/{name}"), mode)] {
        std::fs::set_permissions(node.path(&path), std::fs::Permissions::from_mode(mode)).unwrap();
    }
}

fn only_plugins(node: &Node) -> Command {
    let mut command = node.exporter();
    command.args(["--collector.disable-defaults", "--collector.plugins"]);
    command
}

fn mixed_node() -> Node {
    let node = Node::empty();
    put(&node, PLUGINS, "backup.prom", MIXED, 0o644);
    // A collector has this name, and the file above has this metric.
    put(&node, TEXTFILES, "lv.prom", "\u{feff}backup_files{disk=\"d\"} 5\r\n", 0o666);
    put(&node, TEXTFILES, "half.prom.123", "backup_fi", 0o644);
    put(&node, TEXTFILES, "run-me", "#!/bin/sh\n", 0o755);
    node
}

#[test]
fn text_files_keep_their_names_and_may_share_a_metric() {
    let node = mixed_node();
    for command in
        [only_plugins(&node), replaying(node.record(&["--collector.disable-defaults", "--collector.plugins"]))]
    {
        let series = metrics(command, "all");
        series.assert(
            "backup_files job=night 42\n backup_files set=c 1000\n backup_files disk=d 5\n backup_files_total 7\n backup_runs 3
             backup_seconds_bucket le=+Inf 5\n backup_seconds_sum 9.5\n backup_limit inf\n backup_unknown absent
             ganeti_collector_status_code collector=lv.prom 0\n ganeti_node_status_code 0",
        );
        assert_eq!(series.all("ganeti_textfile_mtime_seconds").len(), 2);
    }
}

#[test]
fn a_text_file_takes_each_name_that_prometheus_does() {
    let node = Node::empty();
    let text = "job:backup:age 1\n_hidden{_a=\"b\"} 2\n:colon 3\n# TYPE \"my.runs_total\" counter\n{\"my.runs_total\", \"a.b\"=\"c\"} 4\n";
    put(&node, TEXTFILES, "names.prom", text, 0o644);
    metrics(only_plugins(&node), "all")
        .assert("job:backup:age 1\n _hidden _a=b 2\n :colon 3\n my_runs_total a_b=c 4\n ganeti_node_status_code 0");
}

#[test]
fn two_files_with_one_series_are_a_problem_that_names_both() {
    let node = mixed_node();
    put(&node, TEXTFILES, "nightly.prom", "backup_files{set=\"\",disk=\"d\"} 6\n", 0o644);
    let text = stdout(only_plugins(&node).args(["collect", "all", "--format", "prometheus"]));
    let clash = text.lines().find(|line| line.contains("the same series of backup_files")).unwrap();
    assert!(clash.contains("lv.prom") && clash.contains("nightly"), "{clash}");
}

#[test]
fn a_directory_that_is_replaced_is_read_at_once_and_watched() {
    let node = Node::empty();
    put(&node, TEXTFILES, "backup.prom", "backup_files 1\n", 0o644);
    let daemon = Daemon::start(only_plugins(&node), &["--collector.plugins.interval=1h"]);
    daemon.await_value("backup_files", Some(1.0));
    std::fs::rename(node.path(TEXTFILES), node.path("/old")).unwrap();
    for value in [2.0, 3.0] {
        put(&node, TEXTFILES, "backup.prom", format!("backup_files {value}\n"), 0o644);
        daemon.await_value("backup_files", Some(value));
    }
}

#[test]
#[ignore = "needs python3-prometheus-client"]
fn they_leave_the_scrape_valid_in_both_formats() {
    let node = mixed_node();
    for (format, module) in [("openmetrics", "openmetrics.parser"), ("prometheus", "parser")] {
        let text = stdout(only_plugins(&node).args(["collect", "all", "--format", format]));
        let script = format!(
            "import sys; from prometheus_client.{module} import text_string_to_metric_families as parse\n\
             assert any(s.labels.get('set') == 'a \"b\" \\\\ }}' for f in list(parse(sys.stdin.read())) for s in f.samples)"
        );
        let mut python = Command::new("/usr/bin/python3").args(["-c", &script]).stdin(Stdio::piped()).spawn().unwrap();
        python.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        assert!(python.wait().unwrap().success(), "{text}");
    }
}

#[test]
fn a_bad_text_file_costs_only_itself_and_is_not_quoted() {
    let node = Node::empty();
    put(&node, TEXTFILES, "good.prom", "good 1\n", 0o644);
    for (text, cause) in [
        ("ganeti_instance_up 1\n", "taken by ganeti-exporter"),
        ("ganeti_node_status_code 0\n", "the name is taken"),
        ("ganeti_textfile_mtime_seconds 0\n", "taken"),
        ("process_cpu_seconds_total 0\n", "the name is taken"),
        ("up 1\n", "the name is taken"),
        ("node:ganeti_down:info 1\n", "the name is taken"),
        ("1a 1\n", "line 1: it starts with no metric's name"),
        ("a{b:c=\"1\"} 1\n", "its labels"),
        ("a 1\na{b=\"\"} 2\n", "the same labels"),
        ("a 1\nb{c=\"hunter2} 1\n", "line 2: its labels"),
        ("a{__name__=\"hunter2\"} 1\n", "its labels"),
        ("a{b=\"1\",b=\"2\"} 1\n", "its labels"),
        ("password hunter2\n", "no number"),
        ("a 1 1700000000000\n", "timestamp"),
        ("a 12", "cut short"),
        (&"a 1\n".repeat(10_001), "limit of 10000 series"),
    ] {
        put(&node, TEXTFILES, "bad.prom", text, 0o644);
        metrics(only_plugins(&node), "all").assert("good 1\na absent\nganeti_node_status_code 2");
        let said = report(node.exporter(), "bad");
        assert_status(&said, 2, cause);
        assert!(!said.to_string().contains("hunter2"));
    }
    node.remove(&format!("{TEXTFILES}/bad.prom"));
    std::os::unix::fs::symlink("good.prom", node.path(TEXTFILES).join("bad.prom")).unwrap();
    assert_status(&report(node.exporter(), "bad"), 2, "it is a link");
}

#[test]
fn a_nagios_check_gives_its_code_its_words_and_its_figures() {
    let node = Node::empty();
    std::fs::create_dir_all(node.path(PLUGINS)).unwrap();
    let install = |name: &str, script: &str| {
        put(&node, PLUGINS, ".keep", "", 0o644);
        std::fs::rename(node.program(name, script), node.path(PLUGINS).join(name)).unwrap();
    };
    for (exit, code, words) in
        [(0, 0, ""), (1, 1, "battery is low"), (2, 4, "battery is low"), (3, 2, "battery is low")]
    {
        install(
            "check_ups",
            &format!("echo \"battery is low | 'time left'=1.5s;2;3 bad=U\"; echo 'more|charge=7%'; exit {exit}"),
        );
        assert_status(&report(node.exporter(), "check_ups"), code, words);
    }
    for (says, words) in
        [(r"71\260C", "71"), ("Temperature 95", "Temperature 95"), ("{", "{"), ("# 1", "# 1"), ("", "exits with 2")]
    {
        install("check-heat", &format!("printf '{says}'; echo secret >&2; exit 2"));
        let report = report(node.exporter(), "check-heat");
        assert_status(&report, 4, words);
        assert!(!report.to_string().contains("secret"));
    }
    let series = metrics(only_plugins(&node), "all");
    assert_eq!(series.all("ganeti_check_value collector=check_ups"), [7.0, 1.5]);
    series.assert("ganeti_check_value unit=s 1.5");
    install("fan", "echo 'FAN CRITICAL: it stands'; exit 2");
    install("ups", "echo 'ups_state{is=\"OK\"} 1'");
    metrics(only_plugins(&node), "all").assert("ganeti_problem kind=plugin_failed subject=fan 1\nups_state 1");
}
