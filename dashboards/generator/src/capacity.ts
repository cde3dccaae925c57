import { bytes, count, faults, number, timeLeft, used } from "./looks.js";
import { page } from "./page.js";
import { graph, tiles, verdict } from "./panels.js";
import { master, maxBy, of, sumBy, summed } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const ofMaster = (metric: string, ...matchers: string[]) =>
  `(${of(metric, ...matchers)} and on (job, instance) ${master})`;
const recorded = (series: string, resource: string) =>
  `max(${summed(`cluster:ganeti_${series}`, `resource="${resource}"`)})`;
const share = (resource: string) => `${recorded("used:bytes", resource)} / ${recorded("size:bytes", resource)}`;
const allocated = (name: string, placement = "primary") =>
  sumBy("node_name", ofMaster(`ganeti_cluster_node_${name}`, `placement=~"${placement}"`));
const increase = (name: string, span: string) =>
  `sum(increase(${of(`ganeti_cluster_instance_${name}_total`)}[${span}]))`;

const growth = (title: string, resource: string) =>
  graph(title, bytes, {
    Total: recorded("size:bytes", resource),
    Used: recorded("used:bytes", resource),
    "Growth in a week": `${recorded("used_bytes:deriv7d", resource)} * 7 * 86400`,
  });

const fit = `max(${ofMaster("ganeti_capacity_allocatable_instances")})`;
const limit = maxBy("resource", ofMaster("ganeti_capacity_limit_info"));

const nodes: Table = {
  labels: { node_name: "Node" },
  figures: {
    Memory: [bytes, allocated("allocated_memory_bytes")],
    Instances: [count, allocated("instances")],
    Secondaries: [{ ...count, width: 120 }, allocated("instances", "secondary")],
    vCPUs: [{ ...count, width: 80 }, allocated("allocated_vcpus")],
    Disk: [bytes, allocated("allocated_disk_bytes", "primary|secondary")],
  },
  order: ["-Memory"],
  otherwise: "No master answers",
};

const groups: Table = {
  labels: { group: "Group" },
  figures: {
    "N+1 failures": [{ ...faults, width: 115 }, maxBy("group", ofMaster("ganeti_capacity_n1_failures"))],
    Imbalance: [number, maxBy("group", ofMaster("ganeti_capacity_balance_score"))],
  },
  order: ["-N+1 failures", "-Imbalance"],
  otherwise: "None is reported",
  description: "Imbalance is the score that hbal lowers.",
};

const networks: Table = {
  labels: { network: "Network" },
  figures: {
    Used: [
      used,
      maxBy(
        "network",
        `${ofMaster("ganeti_cluster_network_reserved_addresses")} / ${of("ganeti_cluster_network_addresses")}`,
      ),
    ],
  },
  order: ["-Used"],
  otherwise: "None is reported",
};

export const capacity = page({
  name: "capacity",
  title: "Capacity",
  description: "How much room is there, and when does it run out?",
  about: "cluster",
  from: "now-30d",
  rows: {
    "": [
      verdict(
        [
          "bad",
          "If a node fails, the others lack the memory for its instances",
          `${ofMaster("ganeti_capacity_n1_failures")} > 0`,
        ],
        [
          "doubtful",
          "No further standard instance fits. The limit is $1",
          `${limit} and on () ${fit} == 0`,
          "resource",
        ],
        ["good", "There is room. Standard instances that fit: $1", `count_values("count", ${fit} > 0)`, "count"],
        ["plain", "The room is unknown: the master's hspace has not said", "vector(1)"],
      ),
      tiles("", "No master answers", {
        "Instances that fit, until {{resource}} ends": [
          { ...count, colours: ["red", [1, "orange"], [5, "green"]] },
          `${limit} * on () group_left () ${fit}`,
        ],
        "Memory given out": [used, share("memory")],
        "Memory runs out in": [timeLeft, recorded("full:seconds", "memory")],
        "Disk given out": [used, share("disk")],
        "Disk runs out in": [timeLeft, recorded("full:seconds", "disk")],
        "Created in this period": [count, increase("creations", "$__range")],
        "Removed in this period": [count, increase("removals", "$__range")],
      }),
      growth("Memory", "memory").description(
        "Used is what instances are configured with, running or not. When it runs out is reckoned from the last 7 days, with no reserve for N+1, and takes a day of history.",
      ),
      growth("Disk", "disk").description(
        "Ganeti's volume group, on all online nodes. What is used is unknown while one of them is silent.",
      ),
      graph("Instances", count, {
        "Meant to be {{admin_state}}": maxBy("admin_state", of("ganeti_cluster_instances")),
      }),
      graph("Instances created and removed in the past day", count, {
        Created: increase("creations", "1d"),
        Removed: increase("removals", "1d"),
      }),
    ],
    Distribution: [
      first(5, "The five nodes with the most memory given out", nodes),
      first(5, "Node groups, the five worst", groups).span(7),
      first(5, "Networks, the five fullest", networks).span(5),
    ],
  },
  lists: [
    whole("All nodes", nodes),
    whole("All node groups", groups).span(12),
    whole("All networks", networks).span(12),
  ],
});
