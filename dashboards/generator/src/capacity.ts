import { bytes, count, faults, number, timeLeft, used } from "./looks.js";
import { inCluster as c, fromMaster, page } from "./page.js";
import { graph, stat, table, text } from "./panels.js";

const of = (metric: string, resource: string) => `${metric}{${c}, resource="${resource}"}`;
const allocated = (metric: string, placement = "primary") =>
  `sum by (node_name) (${metric}{${c}, placement=~"${placement}"})`;

const runsOut = (title: string, resource: string) =>
  stat(title, timeLeft, of("cluster:ganeti_full:seconds", resource))
    .description("At the rate of the last 7 days, with no reserve for N+1. Needs growth, and a day of history.")
    .noValue("No trend");

const growth = (title: string, resource: string) =>
  graph(title, bytes, {
    Total: of("cluster:ganeti_size:bytes", resource),
    Used: of("cluster:ganeti_used:bytes", resource),
    "Growth in a week": `${of("cluster:ganeti_used_bytes:deriv7d", resource)} * 7 * 86400`,
  });

export const capacity = page({
  name: "capacity",
  title: "Capacity",
  description: "How much room there is, and when it runs out.",
  from: "now-30d",
  rows: {
    Room: [
      stat(
        "Standard instances that fit",
        { ...count, colours: ["red", [1, "orange"], [5, "green"]] },
        `max(ganeti_capacity_allocatable_instances{${c}})`,
      ).description("From hspace, which keeps the reserve for N+1."),
      text("First to run out", "{{resource}}", `ganeti_capacity_limit_info{${c}}`),
      runsOut("Memory runs out in", "memory"),
      runsOut("Disk runs out in", "disk"),
      stat("Created in this period", count, `sum(increase(ganeti_cluster_instance_creations_total{${c}}[$__range]))`),
      stat("Removed in this period", count, `sum(increase(ganeti_cluster_instance_removals_total{${c}}[$__range]))`),
    ],
    Growth: [
      growth("Memory", "memory").description("Used is what instances are configured with, running or not."),
      growth("Disk", "disk").description("Ganeti's volume group, on all online nodes."),
      graph("Instances", count, {
        "Meant to be {{admin_state}}": fromMaster("admin_state", `ganeti_cluster_instances{${c}}`),
      }),
      graph("Instances created and removed in the past day", count, {
        Created: `sum(increase(ganeti_cluster_instance_creations_total{${c}}[1d]))`,
        Removed: `sum(increase(ganeti_cluster_instance_removals_total{${c}}[1d]))`,
      }),
    ],
    Distribution: [
      table(
        "Allocated on each node",
        { node_name: "Node" },
        {
          Memory: [bytes, allocated("ganeti_cluster_node_allocated_memory_bytes")],
          Instances: [count, allocated("ganeti_cluster_node_instances")],
          Secondaries: [count, allocated("ganeti_cluster_node_instances", "secondary")],
          vCPUs: [count, allocated("ganeti_cluster_node_allocated_vcpus")],
          Disk: [bytes, allocated("ganeti_cluster_node_allocated_disk_bytes", "primary|secondary")],
        },
      ),
      table(
        "Node groups",
        { group: "Group" },
        {
          "N+1 failures": [faults, fromMaster("group", `ganeti_capacity_n1_failures{${c}}`)],
          Imbalance: [number, fromMaster("group", `ganeti_capacity_balance_score{${c}}`)],
        },
      )
        .description("Imbalance is the score that hbal lowers.")
        .span(6),
      table(
        "Networks",
        { network: "Network" },
        {
          "Addresses used": [
            used,
            fromMaster(
              "network",
              `ganeti_cluster_network_reserved_addresses{${c}} / ganeti_cluster_network_addresses{${c}}`,
            ),
          ],
        },
      ).span(6),
    ],
  },
});
