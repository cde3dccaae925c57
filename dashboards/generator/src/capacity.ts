import { bytes, count, date, faults, number, timeLeft, used } from "./looks.js";
import { page } from "./page.js";
import { graph, tiles, verdict } from "./panels.js";
import { master, maxBy, of, over, raw, sumBy, summed } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const ofMaster = (metric: string, ...matchers: string[]) =>
  `(${of(metric, ...matchers)} and on (job, instance) ${master})`;
const ofGroups = (series: string, ...matchers: string[]) => summed(`group:ganeti_${series}`, ...matchers);
const byGroup = (series: string, resource: string) =>
  `max by (ganeti_group) (${ofGroups(series, `resource="${resource}"`)})`;
const share = (resource: string) => `${byGroup("used:bytes", resource)} / ${byGroup("usable:bytes", resource)}`;
const firstEnd = `bottomk(1, ${ofGroups("full:seconds")})`;
const named = (expr: string) => `label_join(${expr}, "what", " in the group ", "resource", "ganeti_group")`;
const lacking = ofGroups("nodes_lacking:1y");
const allocated = (name: string, placement = "primary") =>
  sumBy("node_name", ofMaster(`ganeti_cluster_node_${name}`, `placement=~"${placement}"`));
const increase = (name: string, span: string) =>
  `sum(${over("increase", `[${span}]`)(raw(`ganeti_cluster_instance_${name}_total`))})`;

const growth = (title: string, resource: string) =>
  graph(title, bytes, {
    "{{ganeti_group}}: usable with N+1": byGroup("usable:bytes", resource),
    "{{ganeti_group}}: given out": byGroup("used:bytes", resource),
  });

const forecast: Table = {
  labels: { ganeti_group: "Group" },
  figures: {
    "Runs out on": [date, `(time() + min by (ganeti_group) (${ofGroups("full:seconds")})) * 1000`],
    "Nodes to add in a year": [{ ...count, width: 180 }, `max by (ganeti_group) (${lacking})`],
    "Memory given out": [{ ...used, width: 150 }, share("memory")],
    "Memory ends in": [{ ...timeLeft, width: 140 }, byGroup("full:seconds", "memory")],
    "Disk given out": [{ ...used, width: 130 }, share("disk")],
    "Disk ends in": [{ ...timeLeft, width: 120 }, byGroup("full:seconds", "disk")],
    "Largest guest: memory": [{ ...bytes, width: 185 }, byGroup("largest_guest:bytes", "memory")],
    "Largest guest: disk": [{ ...bytes, width: 160 }, byGroup("largest_guest:bytes", "disk")],
  },
  order: ["-Memory given out"],
  otherwise: "No master answers",
  description:
    "With the reserve for N+1, which is the largest node. The trend is that of the last 30 days, and takes a day of history. What does not grow has no date.",
};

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
          "bad",
          "No room is left beside N+1: $1",
          named(`${ofGroups("used:bytes")} > ${ofGroups("usable:bytes")}`),
          "what",
        ],
        ["doubtful", "It runs out within 60 days: $1", named(`${firstEnd} < 60 * 86400`), "what"],
        [
          "doubtful",
          "No further standard instance fits. The limit is $1",
          `${limit} and on () ${fit} == 0`,
          "resource",
        ],
        ["good", "There is room. The first to run out is $1", named(firstEnd), "what"],
        ["good", "There is room, and no growth", ofGroups("used_bytes:deriv30d")],
        ["plain", "There is no forecast: it takes a master that answers, and a day of history", "vector(1)"],
      ),
      tiles("", "No master answers", {
        "Room runs out on": [date, `(time() + min(${ofGroups("full:seconds")})) * 1000`],
        "Nodes to add in the next 12 months": [{ ...count, colours: ["green", [1, "orange"]] }, `sum(${lacking})`],
        "Standard instances that fit, until {{resource}} ends": [
          { ...count, colours: ["red", [1, "orange"], [5, "green"]] },
          `${limit} * on () group_left () ${fit}`,
        ],
        "Created in this period": [count, increase("creations", "$__range")],
        "Removed in this period": [count, increase("removals", "$__range")],
      }),
      first(3, "Node groups, the three fullest", forecast).span(24),
      growth("Memory", "memory").description("Given out is what instances are configured with, running or not."),
      growth("Disk", "disk").description("Of Ganeti's volume groups, with both copies of a DRBD disk."),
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
    whole("The forecast of all node groups", forecast),
    whole("All nodes", nodes),
    whole("All node groups", groups).span(12),
    whole("All networks", networks).span(12),
  ],
});
