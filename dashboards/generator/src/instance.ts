import { devices, resyncs } from "./drbd.js";
import { both, drops, guests, limits, type Rates, requests, waits } from "./guests.js";
import { ago, bytes, bytesPerSecond, count, number, operations, packets, ratio, seconds, status } from "./looks.js";
import { alerts, jobs, reboots } from "./marks.js";
import { page } from "./page.js";
import { graph, tiles, timeline, verdict, word } from "./panels.js";
import { problems, sentences, unlisted } from "./problems.js";
import { copy, inCluster, lately, maxBy, named, of, onNode, over, rate, raw, stranded } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const it = 'instance_name="$instance"';
const own = (name: string) => of(`ganeti_instance_${name}`, it);
const ownRaw = (name: string) => raw(`ganeti_instance_${name}`, it);
const max = (name: string) => `max(${own(name)})`;
/** For a node that has never answered, and so has not said what it runs. */
const onSilentNode = `${copy(of("ganeti_cluster_instance_info", it), "ganeti_node", "node_name")} and on (ganeti_node) node:ganeti_down:info{${inCluster}}`;
const runs = `(${own("up")} == 1)`;
const owner = [
  maxBy("owner", of("ganeti_cluster_instance_owner_info", it)),
  maxBy("owner", own("owner_info")),
  `max by (owner) (${copy(stranded(it, 'ganeti_owner!=""'), "owner", "ganeti_owner")})`,
].join(" or on () ");

// Summed over nodes, so that a line goes on through a migration.
const summed =
  (window: typeof rate, by = ""): Rates =>
  (name) =>
    `sum by (${by}) (${window(ownRaw(name))})`;
const [total, perDisk, perNic] = [summed(rate), summed(rate, "disk"), summed(rate, "nic")];

/** A disk that is asked nothing has no latency. */
const latency = (rates: Rates, time: string, count: string) =>
  `(${rates(`block_${time}_seconds_total`)} / (${rates(`block_${count}_total`)} > 0))`;
const reads = (rates: Rates) => latency(rates, "read", "reads");
const writes = (rates: Rates) => latency(rates, "write", "writes");
const localWrites = (rates: Rates) => latency(rates, "local_write", "local_writes");
/** DRBD writes here and on the peer at once, and waits for the slower. */
const peer = (rates: Rates) => `clamp_min(${writes(rates)} - ${localWrites(rates)}, 0)`;

const disks = summed(lately, "disk");
const orIdle = (expr: string, name: string) => `(max(${expr}) or ${max(name)} * 0)`;
const now = {
  cpu: `(${summed(lately)("cpu_wait_seconds_total")} / ${max("vcpus")})`,
  disk: orIdle(
    `label_replace(${reads(disks)}, "way", "read", "", "") or ${localWrites(disks)} or ${writes(disks)}`,
    "block_writes_total",
  ),
  peer: orIdle(peer(disks), "block_local_writes_total"),
  drops: both(summed(lately), drops),
};
const whileItRuns = (expr: string) => `${expr} and on () ${runs}`;
// The window has two samples with a scrape every minute.
const stuck = `${over("min_over_time", "[130s]")(ownRaw("block_in_flight"))} > 0 and ${both((name) => over("rate", "[130s]")(ownRaw(name)), requests)} == 0`;

const itsProblems = (length: number) => problems(length, ["instance_name", "ganeti_node"], it);
const itsDisks: Table = {
  labels: { disk: "Disk", template: "Template" },
  figures: {
    Status: [status, maxBy("disk, template", named(own("disk_status_code")))],
    Size: [bytes, maxBy("disk, template", named(own("disk_size_bytes")))],
  },
  order: ["-Status", "Disk"],
  otherwise: "None is reported",
};
const itsDevices = devices("None is reported", "", it);
// Their labels differ, so `or` keeps them all.
const codes = [own("status_code"), own("disk_status_code"), of("ganeti_drbd_status_code", it)];
const worst = maxBy("ganeti_node", named(codes.join(" or ")));
const onItsNode = (expr: string) => `(${expr}) and on (job, instance) ${runs}`;

export const instance = page({
  name: "instance",
  description: "Does this instance run, and what does it wait for?",
  about: "instance",
  annotations: [alerts(it), jobs("", it), reboots()],
  rows: {
    "": [
      verdict(
        [
          "bad",
          "It is lost: its node $1 is dead or marked offline",
          `${stranded(it)} and ${onNode} (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})`,
          "ganeti_node",
        ],
        [
          "doubtful",
          "Its state is unknown: its node $1 does not answer",
          `${stranded(it)} or ${onSilentNode}`,
          "ganeti_node",
        ],
        [
          "bad",
          "$instance is paused on $1",
          `${named(`${own("paused")} == 1 and ${own("status_code")} == 4`)}`,
          "ganeti_node",
        ],
        [
          "bad",
          "$instance is down, and should run on $1",
          `${named(`${own("up")} == 0 and ${own("wanted")} == 1 and ${own("status_code")} == 4`)}`,
          "ganeti_node",
        ],
        ...sentences("$instance", it),
        unlisted("$instance", named(of("ganeti_problem", it))),
        ["good", "$instance runs on $1", named(runs), "ganeti_node"],
        ["plain", "$instance is stopped, and nothing is wrong with that", `${named(own("status_code"))} == 0`],
        ["plain", "No node reports this instance", "vector(1)"],
      ).span(14),
      verdict(
        ["bad", "Its disk completes nothing", stuck],
        ["doubtful", "It waits for a CPU", whileItRuns(`${now.cpu} >= ${limits.cpu}`)],
        ["doubtful", "It waits for its disk", whileItRuns(`${now.disk} >= ${limits.disk}`)],
        ["doubtful", "It waits for its DRBD peer", whileItRuns(`${now.peer} >= ${limits.peer}`)],
        ["doubtful", "Its network drops packets", whileItRuns(`${now.drops} >= ${limits.drops}`)],
        ["good", "None of these waits is long", runs],
        ["plain", "No waits are reported", "vector(1)"],
      ).span(10),
      tiles("", "Its node reports nothing of it", {
        "Up on its node for": [seconds, maxBy("ganeti_node", named(`time() - ${own("start_time_seconds")}`))],
        "Last {{action}}, by {{requested_by}}": [
          ago,
          `topk(1, ${maxBy("action, requested_by", own("last_change_timestamp_seconds"))}) * 1000`,
        ],
        vCPUs: [count, max("vcpus")],
        Memory: [bytes, max("memory_bytes")],
      }).span(11),
      word("Owner", "None", "owner", owner).span(3),
      tiles("", "It is not known to run", {
        CPU: [waits.cpu, whileItRuns(now.cpu)],
        Disk: [waits.disk, whileItRuns(now.disk)],
        "DRBD peer": [waits.peer, whileItRuns(now.peer)],
        Drops: [waits.drops, whileItRuns(now.drops)],
        Swapped: [bytes, max("memory_swapped_bytes")],
      }).span(10),
      graph("Wait for a CPU", ratio, { "For each vCPU": `${total("cpu_wait_seconds_total")} / ${max("vcpus")}` })
        .description("The share of time in which a vCPU was ready and did not run. Xen does not tell it.")
        .span(6),
      graph("Latency of its disks, on its node", seconds, {
        "{{disk}} read": reads(perDisk),
        "{{disk}} write": `${localWrites(perDisk)} or ${writes(perDisk)}`,
      })
        .description("Only disks that are block devices on the node.")
        .noValue("No I/O on a block device")
        .span(6),
      graph("What DRBD adds to a write", seconds, { "{{disk}}": peer(perDisk) })
        .description("Mostly the wait for the network and the peer's disk, and also for DRBD's own activity log.")
        .noValue("No write through DRBD")
        .span(6),
      graph("Packets dropped", packets, {
        "NIC {{nic}} in": perNic(drops[0]),
        "NIC {{nic}} out": perNic(drops[1]),
      }).span(6),
      first(5, "Problems", itsProblems(80)).span(16),
      first(5, "The busiest guests on its node", guests({ instance_name: "Instance" }, onItsNode).busiest).span(8),
    ],
    Load: [
      graph("CPU", number, { "In use": total("cpu_seconds_total"), vCPUs: max("vcpus") }).span(8),
      graph("Memory", bytes, {
        Assigned: max("memory_bytes"),
        "Held on the node": max("memory_resident_bytes"),
        Swapped: max("memory_swapped_bytes"),
      }).span(8),
      graph("Pressure on its node", ratio, {
        "{{resource}}": maxBy("resource", onItsNode(rate(raw("ganeti_node_pressure_waiting_seconds_total")))),
      })
        .description("The share of time in which some task on the node waited.")
        .span(8),
      graph("Disk throughput", bytesPerSecond, {
        Read: total("disk_read_bytes_total"),
        Written: total("disk_written_bytes_total"),
      }).span(8),
      graph("Disk requests", operations, {
        "{{disk}} reads": perDisk(requests[0]),
        "{{disk}} writes": perDisk(requests[1]),
      }).span(8),
      graph("Network", bytesPerSecond, {
        "NIC {{nic}} in": perNic("nic_received_bytes_total"),
        "NIC {{nic}} out": perNic("nic_sent_bytes_total"),
      }).span(8),
    ],
    "Place and disks": [
      timeline("Status of the guest and its disks, by node", status, "{{ganeti_node}}", worst).noValue(
        "No node has reported it",
      ),
      first(4, "Disks, the four worst", itsDisks),
      first(4, "DRBD devices, the four worst", itsDevices).span(24),
    ],
  },
  lists: [
    whole("All problems", itsProblems(0)),
    whole("All disks", itsDisks),
    whole("All DRBD devices", itsDevices),
    whole("Resyncs", resyncs(it)),
  ],
});
