import { count, faults, goodIfSet, number, oddIfSet, seconds, status, used } from "./looks.js";
import { inCluster as c, fromMaster, page } from "./page.js";
import { graph, stat, table, text, timeline } from "./panels.js";
import { firingAlerts } from "./shared.js";

const nodesDown = `node:ganeti_down:info{${c}}`;
const nodeStatus = `max by (node) (ganeti_node_status_code{${c}} or ${nodesDown} * 2)`;
const service = (name: string) => `min(ganeti_cluster_master_service_up{${c}, service="${name}"})`;
const answers = goodIfSet("Answers", "Dead");

export const cluster = page({
  name: "cluster",
  title: "Cluster",
  description: "Is anything wrong, and where?",
  rows: {
    "Is anything wrong?": [
      stat("Cluster", status, `cluster:ganeti_status_code:bitwise_or{${c}}`)
        .description("Every status code of every online node. A node that does not answer is unknown.")
        .noValue("Unknown"),
      stat("Nodes down", faults, `sum(1 - (up{${c}} and on (job, instance) instance:ganeti_online:info{${c}}))`),
      stat("Instances failed", faults, `sum(ganeti_instance_status_code{${c}} == bool 4)`).description(
        "Down or misplaced, on the nodes that answer.",
      ),
      stat("DRBD devices failed", faults, `sum(ganeti_drbd_status_code{${c}} == bool 4)`),
      stat("Verify errors", faults, `sum(ganeti_cluster_verify_findings{${c}, severity="error"})`),
      text("Master", "{{node}}", `ganeti_node_info{${c}, role="master"}`).noValue("None answers"),
      table(
        "Where",
        { node: "Node", collector: "Collector" },
        {
          Status: [
            status,
            `max by (node, collector) (ganeti_collector_status_code{${c}} > 0 or ` +
              `label_replace(${nodesDown} * 2, "collector", "(no answer)", "", ""))`,
          ],
        },
      ).description("Each collector whose status is not OK. The node's /1/report/all gives the cause in words."),
      firingAlerts(c),
    ],
    Nodes: [
      table(
        "Nodes",
        { node: "Node", role: "Role" },
        {
          Status: [status, nodeStatus],
          Guests: [count, `sum by (node) (ganeti_instance_up{${c}})`],
          CPU: [used, `avg by (node) (ganeti_node_cpu_busy_ratio{${c}})`],
          Memory: [
            used,
            `max by (node) (1 - ganeti_hypervisor_memory_free_bytes{${c}} / ganeti_hypervisor_memory_total_bytes{${c}})`,
          ],
          "Volume group": [
            used,
            `max by (node) (1 - ganeti_vg_free_bytes{${c}} / ganeti_vg_size_bytes{${c}} ` +
              `and on (node, vg) ganeti_vg_info{${c}, use="ganeti"})`,
          ],
          "N+1": [goodIfSet("Holds", "Broken"), `min by (node) (ganeti_node_n1_ok{${c}})`],
        },
        `max by (node, role) (label_replace(ganeti_cluster_node_info{${c}}, "node", "$1", "node_name", "(.+)"))`,
      ).span(24),
      timeline("Status of the nodes", status, "{{node}}", nodeStatus),
      table(
        "Instances that are not well",
        { instance_name: "Instance", node: "Node" },
        {
          Status: [status, `max by (instance_name, node) (ganeti_instance_status_code{${c}} > 0)`],
          Disks: [status, `max by (instance_name, node) (ganeti_instance_disks_status_code{${c}} > 0)`],
        },
      ),
    ],
    Master: [
      stat("Master IP", answers, service("ping")),
      stat("SSH", answers, service("ssh")),
      stat("Remote API", answers, service("rapi")),
      stat(
        "Watcher",
        { words: { 0: ["Not running", "red"], 1: ["Running", "green"], 2: ["Paused", "orange"] } },
        `max(ganeti_watcher_paused{${c}} == 1) * 2 or min(ganeti_watcher_running{${c}})`,
      ),
      stat("Job queue", oddIfSet("Drained", "Open"), `max(ganeti_job_queue_drained{${c}})`),
      stat(
        "Since the last verify",
        { ...seconds, colours: ["green", [8 * 86400, "orange"]] },
        `max(ganeti_cluster_verify_age_seconds{${c}})`,
      ),
      graph("Unfinished jobs", count, {
        "{{status}}": fromMaster("status", `ganeti_jobs{${c}, status!~"success|error|canceled"}`),
      }).span(8),
      graph("Jobs finished in the past hour", number, {
        "{{status}}": `sum by (status) (increase(ganeti_jobs_finished_total{${c}}[1h]))`,
      }).span(8),
      table(
        "Findings of the last verify",
        { severity: "Severity", code: "Code" },
        { Count: [count, fromMaster("severity, code", `ganeti_cluster_verify_findings{${c}}`)] },
      ).span(8),
    ],
  },
});
