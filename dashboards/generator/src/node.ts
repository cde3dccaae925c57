import { guests } from "./guests.js";
import {
  bytes,
  bytesPerSecond,
  count,
  goodIfSet,
  type Look,
  number,
  ratio,
  seconds,
  status,
  timeLeft,
  used,
} from "./looks.js";
import { alerts, jobs, reboots } from "./marks.js";
import { page } from "./page.js";
import { graph, tiles, timeline, verdict, word } from "./panels.js";
import { judging, problems, sentences, unlisted } from "./problems.js";
import { inCluster, master, maxBy, of, onNode, over, rate, raw, sumBy, where } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const here = 'ganeti_node="$node"';
const ofNode = (series: string) => `${series}{${inCluster}, ${here}}`;
/** So also while the node is dead. */
const asMasterSees = (metric: string, ...matchers: string[]) =>
  `(${metric}{${['node_name="$node"', ...matchers].join(", ")}} and on (job, instance) ${master})`;
const wanted = asMasterSees("ganeti_cluster_instance_info", 'admin_state="up"');
const max = (metric: string) => `max(${of(metric)})`;
const perDevice = (metric: string, test: string) => maxBy("device", where(metric, "device", test, rate));
// The others are stacked on these, and would count the same I/O again.
const realDisks = '=~"(sd|vd|xvd)[a-z]+|nvme[0-9]+n[0-9]+"';
const ownNics = '!~"lo|tap.*|vif.*"';
const health: Look = {
  words: { 0: ["OK", "green"], 1: ["Warning", "orange"], 2: ["Critical", "red"], 3: ["Unknown", "orange"] },
};

const { busiest, starved, all } = guests({ instance_name: "Instance" }, (expr) => expr);
const collectors = maxBy("collector", of("ganeti_collector_status_code"));
const everUnwell = maxBy("collector", over("max_over_time", "[$__range] @ end()")(raw("ganeti_collector_status_code")));

const fileSystems: Table = {
  labels: { mountpoint: "Mount point" },
  figures: {
    Used: [
      used,
      maxBy(
        "mountpoint",
        `1 - ${of("ganeti_os_filesystem_available_bytes")} / ${of("ganeti_os_filesystem_size_bytes")}`,
      ),
    ],
    Available: [bytes, maxBy("mountpoint", of("ganeti_os_filesystem_available_bytes"))],
  },
  order: ["-Used"],
  otherwise: "Not reported",
};

const hardware: Table = {
  labels: { item: "Item" },
  figures: { Health: [health, maxBy("item", asMasterSees("ganeti_oob_health_status"))] },
  order: ["-Health"],
  otherwise: "No OOB helper reports on it",
};

export const node = page({
  name: "node",
  description: "Is this node well, and who keeps it busy?",
  about: "node",
  annotations: [alerts(here), jobs(`and on (instance_name) ${of("ganeti_instance_up")}`), reboots(here)],
  rows: {
    "": [
      verdict(
        [
          "plain",
          "$node is marked offline",
          `${ofNode("instance:ganeti_target:info")} unless ${ofNode("instance:ganeti_online:info")}`,
        ],
        ["bad", "$node is dead, or cut off", `${ofNode("node:ganeti_down:info")} and ${onNode} node:ganeti_dead:info`],
        [
          "doubtful",
          "The exporter on $node does not answer. The node itself may live",
          ofNode("node:ganeti_down:info"),
        ],
        ...sentences("$node", here),
        unlisted("$node", of("ganeti_problem")),
        ["good", "$node is well", judging],
        ["plain", "Nothing is known of this node", "vector(1)"],
      ),
      tiles("", "Neither it nor the master answers", {
        Role: [
          {
            words: {
              1: ["Master", "text"],
              2: ["Candidate", "text"],
              3: ["Regular", "text"],
              4: ["Drained", "orange"],
            },
          },
          ["master", "candidate", "regular", "drained"]
            .map(
              (role, index) =>
                `max(instance:ganeti_target:info{${inCluster}, ${here}, ganeti_role="${role}"}) * ${index + 1}`,
            )
            .join(" or "),
        ],
        "Guests that should run": [count, `count(${wanted})`],
        "Guests running": [count, `sum(${of("ganeti_instance_up")})`],
        "Up for": [seconds, `time() - ${max("ganeti_os_boot_time_seconds")}`],
        "N+1": [goodIfSet("Holds", "Broken"), max("ganeti_node_n1_ok")],
        "First certificate ends in": [timeLeft, `min(${of("ganeti_certificate_remaining_seconds")})`],
        "Power, says its BMC": [goodIfSet("On", "Off"), `max(${asMasterSees("ganeti_oob_powered")})`],
      }).span(21),
      word("Exporter", "Unknown", "version", of("ganeti_exporter_build_info")).span(3),
      first(5, "Problems, the five worst", problems(120, ["ganeti_node"], here)).span(24),
      first(10, "The ten busiest guests", { ...busiest, rows: maxBy("instance_name", wanted) }),
      first(10, "The ten most starved guests", starved),
    ],
    Load: [
      graph("Pressure", ratio, {
        "{{resource}}": maxBy("resource", rate(raw("ganeti_node_pressure_waiting_seconds_total"))),
      })
        .description("The share of time in which some task waited. On Xen, in dom0.")
        .span(8),
      graph("CPU", number, {
        CPUs: max("ganeti_hypervisor_cpus"),
        "Used by guests": `sum(${rate(raw("ganeti_instance_cpu_seconds_total"))})`,
        "Load average": max("ganeti_os_load1"),
      }).span(8),
      graph("Memory", bytes, {
        Total: max("ganeti_hypervisor_memory_total_bytes"),
        "Free, says Ganeti": max("ganeti_hypervisor_memory_free_bytes"),
        "Available, says the kernel": max("ganeti_os_memory_available_bytes"),
        "Needed for N+1": max("ganeti_node_n1_required_memory_bytes"),
      })
        .description("On Xen, the kernel is that of dom0.")
        .span(8),
      graph("Disk throughput", bytesPerSecond, {
        "{{device}} read": perDevice("ganeti_disk_read_bytes_total", realDisks),
        "{{device}} written": perDevice("ganeti_disk_written_bytes_total", realDisks),
      }).span(8),
      graph("Disk busy", ratio, { "{{device}}": perDevice("ganeti_disk_io_time_seconds_total", realDisks) }).span(8),
      graph("Network", bytesPerSecond, {
        "{{device}} received": perDevice("ganeti_os_network_received_bytes_total", ownNics),
        "{{device}} sent": perDevice("ganeti_os_network_sent_bytes_total", ownNics),
      }).span(8),
      graph("Replication", bytesPerSecond, {
        "Sent to peers": `sum(${rate(raw("ganeti_drbd_network_sent_bytes_total"))})`,
        "Received from them": `sum(${rate(raw("ganeti_drbd_network_received_bytes_total"))})`,
      }).description("With resyncs."),
      graph("DRBD's requests that wait", count, {
        "For this node's disks": `sum(${of("ganeti_drbd_local_pending_requests")})`,
        "For peers": `sum(${of("ganeti_drbd_remote_pending_requests")})`,
      }),
    ],
    System: [
      timeline(
        "Collectors that have been unwell",
        status,
        "{{collector}}",
        `${collectors} and topk(8, ${everUnwell} > 0)`,
      )
        .description("At most eight.")
        .noValue("None, in this period")
        .height(8),
      first(5, "The fullest file systems", fileSystems).span(7),
      first(5, "Hardware, the worst first", hardware).span(5),
    ],
  },
  lists: [
    whole("All problems", problems(0, ["ganeti_node"], here)),
    whole("All instances", {
      ...all,
      labels: { instance_name: "Instance", state: "State", admin_state: "Meant to be" },
      figures: { ...all.figures, Memory: [bytes, sumBy("instance_name", of("ganeti_instance_memory_bytes"))] },
      rows: maxBy("instance_name, state, admin_state", of("ganeti_instance_info")),
    }),
    whole("Daemons", {
      labels: { daemon: "Daemon" },
      figures: {
        State: [goodIfSet("Running", "Down"), maxBy("daemon", of("ganeti_daemon_up"))],
        Memory: [bytes, maxBy("daemon", of("ganeti_daemon_resident_memory_bytes"))],
        "Up for": [seconds, maxBy("daemon", `time() - ${of("ganeti_daemon_start_time_seconds")}`)],
      },
      order: ["State", "Daemon"],
      otherwise: "Not reported",
    }).span(8),
    whole("File systems", fileSystems).span(8),
    whole("Hardware", hardware).span(8),
  ],
});
