import { guests } from "./guests.js";
import { count, faults, goodIfSet, number, oddIfSet, seconds, status, used } from "./looks.js";
import { alerts, jobs, reboots } from "./marks.js";
import { page } from "./page.js";
import { graph, tiles, timeline, verdict, word } from "./panels.js";
import { judging, problems, sentences, unlisted } from "./problems.js";
import {
  avgBy,
  inCluster,
  master,
  maxBy,
  minBy,
  named,
  of,
  online,
  over,
  raw,
  stranded,
  sumBy,
  targets,
  where,
} from "./promql.js";
import { first, type Table, whole } from "./table.js";

const down = `node:ganeti_down:info{${inCluster}}`;
const byNode = (expr: string) => maxBy("ganeti_node", named(expr));
const ofMaster = (expr: string) => `(${expr} and on (job, instance) ${master})`;
const service = (name: string) =>
  `min(${ofMaster(where("ganeti_cluster_master_service_up", "service", `="${name}"`))})`;
const answers = goodIfSet("Answers", "Dead");

/** Beside Ganeti's codes, which end at 7. */
const nodeStatus = {
  ...status,
  words: { ...status.words, "-1": ["Offline", "text"], 8: ["No answer", "red"] },
} satisfies typeof status;
const state = maxBy(
  "ganeti_node",
  `${named(of("ganeti_node_status_code"))} or ${down} * 8 or (-${targets} unless ${online})`,
);

const nodes: Table = {
  labels: { ganeti_node: "Node", ganeti_role: ["Role", { width: 95 }] },
  figures: {
    Status: [nodeStatus, state],
    Guests: [{ ...count, width: 75 }, sumBy("ganeti_node", named(of("ganeti_instance_up")))],
    CPU: [{ ...used, width: 70 }, avgBy("ganeti_node", named(of("ganeti_node_cpu_busy_ratio")))],
    Memory: [
      { ...used, width: 85 },
      byNode(`1 - ${of("ganeti_hypervisor_memory_free_bytes")} / ${of("ganeti_hypervisor_memory_total_bytes")}`),
    ],
    "Volume group": [
      { ...used, width: 130 },
      byNode(
        `1 - ${of("ganeti_vg_free_bytes")} / ${of("ganeti_vg_size_bytes")} and on (job, instance, vg) ${of("ganeti_vg_info", 'use="ganeti"')}`,
      ),
    ],
    "N+1": [{ ...goodIfSet("Holds", "Broken"), width: 80 }, minBy("ganeti_node", named(of("ganeti_node_n1_ok")))],
  },
  rows: maxBy("ganeti_node, ganeti_role", targets),
  order: ["-Status", "-CPU"],
  otherwise: "No node is known",
};

const waitingGuests: Table = {
  labels: { instance_name: "Instance", ganeti_node: "Node", changed: "Changed", cure: ["Needs a", { width: 110 }] },
  figures: {},
  rows: maxBy("instance_name, ganeti_node, changed, cure", named(of("ganeti_instance_restart_pending_info"))),
  order: ["Instance"],
  otherwise: "None is reported",
};

const waitingNodes: Table = {
  labels: { ganeti_node: "Node", kernel: "Runs", next_kernel: "Would boot" },
  figures: {},
  rows: maxBy("ganeti_node, kernel, next_kernel", named(`${of("ganeti_node_reboot_pending")} == 1`)),
  order: ["Node"],
  otherwise: "None is reported",
};

const { busiest, starved, all } = guests({ instance_name: "Instance", ganeti_node: "Node" }, named);
const everUnwell = `max_over_time(node:ganeti_status_code:bitwise_or{${inCluster}}[$__range] @ end())`;

export const cluster = page({
  name: "cluster",
  description: "Is anything wrong, and where?",
  about: "cluster",
  annotations: [alerts('severity="critical"'), jobs(), reboots()],
  rows: {
    "": [
      verdict(
        ...sentences("The cluster"),
        unlisted("The cluster", `${named(of("ganeti_problem"))} or ${named(of("up"))} == 0`),
        [
          "good",
          "All is well. Nodes online: $1",
          `count_values("count", count(${online})) and on () ${judging}`,
          "count",
        ],
        ["plain", "Nothing is known: Prometheus lacks this cluster, or the rules", "vector(1)"],
      ),
      tiles("", "No node answers", {
        "Nodes that answer": [count, `count(${online} unless ${down})`],
        "Nodes that do not": [faults, `count(${down}) or count(${online}) * 0`],
        "Nodes offline or drained": [
          count,
          `sum(${ofMaster(`${of("ganeti_cluster_node_offline")} + ${of("ganeti_cluster_node_drained")}`)})`,
        ],
        "Guests running": [count, `sum(${named(of("ganeti_instance_up"))})`],
        "Guests down or cut off": [
          faults,
          `count(group by (instance_name) (${named(`${of("ganeti_instance_wanted")} > ${of("ganeti_instance_up")}`)} ` +
            `or ${stranded()})) or count(${online}) * 0`,
        ],
        "DRBD devices failed": [faults, `sum(${named(`${of("ganeti_drbd_status_code")} == bool 4`)})`],
        "Errors in the last verify": [
          faults,
          `sum(${ofMaster(where("ganeti_cluster_verify_findings", "severity", '="error"'))})`,
        ],
      }),
      first(10, "Problems, the ten worst", problems(100, [])).span(24),
    ],
    Guests: [first(10, "The ten busiest guests", busiest), first(10, "The ten most starved guests", starved)],
    Nodes: [
      first(10, "Nodes, the ten worst or busiest", nodes).span(14),
      timeline(
        "Nodes that have been unwell",
        nodeStatus,
        "{{ganeti_node}}",
        `${state} and on (ganeti_node) topk(12, ${everUnwell} > 0)`,
      )
        .description("At most twelve.")
        .noValue("None, in this period")
        .span(10)
        .height(13),
    ],
    "Waiting for a restart": [
      first(4, "Guests that run with old parameters, or an old QEMU", waitingGuests).span(14),
      first(4, "Nodes that run an old kernel", waitingNodes).span(10),
    ],
    Master: [
      word("Master", "None answers", "ganeti_node", master).span(5),
      tiles("", "No master answers", {
        "Master IP": [answers, service("ping")],
        SSH: [answers, service("ssh")],
        "Remote API": [answers, service("rapi")],
        Watcher: [
          { words: { 0: ["Not running", "red"], 1: ["Running", "green"], 2: ["Paused", "orange"] } },
          `max(${ofMaster(of("ganeti_watcher_paused"))} == 1) * 2 or min(${ofMaster(of("ganeti_watcher_running"))})`,
        ],
        "Job queue": [oddIfSet("Drained", "Open"), `max(${ofMaster(of("ganeti_job_queue_drained"))})`],
        "Since the last verify": [
          { ...seconds, colours: ["green", [8 * 86400, "orange"]] },
          `max(${ofMaster(of("ganeti_cluster_verify_age_seconds"))})`,
        ],
      }).span(19),
      graph("Unfinished jobs", count, {
        "{{status}}": maxBy("status", where("ganeti_jobs", "status", '!~"success|error|canceled"')),
      }),
      graph("Jobs finished in the past hour", number, {
        "{{status}}": sumBy("status", over("increase", "[1h]")(raw("ganeti_jobs_finished_total"))),
      }),
    ],
  },
  lists: [
    whole("All problems", problems(0, [])),
    whole("All nodes", nodes),
    whole("All guests", all),
    whole("All guests that wait for a restart", waitingGuests).span(14),
    whole("All nodes that wait for a reboot", waitingNodes).span(10),
    whole("Findings of the last verify", {
      labels: { severity: "Severity", code: "Code" },
      figures: { Count: [count, maxBy("severity, code", ofMaster(of("ganeti_cluster_verify_findings")))] },
      order: ["-Count"],
      otherwise: "None",
    }),
  ],
});
