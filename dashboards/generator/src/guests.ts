// What guests use, and what they wait for.

import { bytesPerSecond, count, cpus, number, packets, ratio, seconds, upTo } from "./looks.js";
import { lately, maxBy, of, raw, sumBy } from "./promql.js";
import type { Table } from "./table.js";

/** From here on, a wait is called one. */
export const limits = { cpu: 0.1, disk: 0.05, peer: 0.02, drops: 1 };

export const waits = {
  cpu: upTo({ ...ratio, decimals: 1 }, limits.cpu),
  disk: upTo(seconds, limits.disk),
  peer: upTo(seconds, limits.peer),
  drops: upTo({ ...packets, decimals: 1 }, limits.drops),
};

/** Gives the rate of a guest's counter, by the end of its name. */
export type Rates = (name: string) => string;

export const both = (rates: Rates, names: [string, string]) => `(${rates(names[0])} + ${rates(names[1])})`;
export const requests: [string, string] = ["block_reads_total", "block_writes_total"];
export const drops: [string, string] = ["nic_received_drops_total", "nic_sent_drops_total"];
const times: [string, string] = ["block_read_seconds_total", "block_write_seconds_total"];
const traffic: [string, string] = ["network_received_bytes_total", "network_sent_bytes_total"];

const now: Rates = (name) => lately(raw(`ganeti_instance_${name}`));
const description = "Over the last 5 minutes.";

/** `place` keeps the guests that are wanted, and `labels` name each. */
export function guests(
  labels: Table["labels"],
  place: (expr: string) => string,
): Record<"busiest" | "starved" | "all", Table> {
  const keys = Object.keys(labels).join(", ");
  const running = `(${of("ganeti_instance_up")} == 1)`;
  const each = (expr: string) => sumBy(keys, place(`${expr} and on (job, instance, instance_name) ${running}`));
  const use: Table["figures"] = {
    CPUs: [{ ...cpus, width: 80 }, each(now("cpu_seconds_total"))],
    IOPS: [{ ...count, unit: "none", width: 80 }, each(both(now, requests))],
    Traffic: [bytesPerSecond, each(both(now, traffic))],
  };
  const share = `${now("cpu_wait_seconds_total")} / ${of("ganeti_instance_vcpus")}`;
  const wait: Table["figures"] = {
    "CPU wait": [{ ...waits.cpu, width: 90 }, each(share)],
    Latency: [{ ...waits.disk, width: 90 }, `${each(both(now, times))} / (${each(both(now, requests))} > 0)`],
    Drops: [{ ...waits.drops, width: 80 }, each(both(now, drops))],
  };
  const parts = [
    `${share} / ${limits.cpu}`,
    `${both(now, times)} / (${both(now, requests)} > 0) / ${limits.disk}`,
    `${now(drops[0])} / ${limits.drops}`,
  ];
  // Their labels differ, so `or` keeps them all.
  const worst = each(`max by (job, instance, instance_name) (${parts.join(" or ")})`);
  const common = { labels, otherwise: "No guest is reported to run", description };
  const vcpus: Table["figures"] = { vCPUs: [number, maxBy(keys, place(of("ganeti_instance_vcpus")))] };
  return {
    busiest: { ...common, figures: use, order: ["-CPUs", "-IOPS"] },
    starved: {
      ...common,
      figures: { Worst: [{ ...upTo({ unit: "suffix:×", decimals: 1 }, 1), width: 70 }, worst], ...wait },
      order: ["-Worst"],
      description: `${description} Worst is the largest of its waits, in multiples of what is still fine. CPU wait is the share of time in which a vCPU was ready and did not run. Xen does not tell it.`,
    },
    all: { ...common, figures: { ...use, ...wait, ...vcpus }, order: ["Instance"] },
  };
}

export function slowestDisks(place: (expr: string) => string): Table {
  const each = (expr: string) => sumBy("instance_name, disk, ganeti_node", place(expr));
  return {
    labels: { instance_name: "Instance", disk: ["Disk", { width: 80 }], ganeti_node: "Node" },
    figures: {
      Latency: [waits.disk, `${each(both(now, times))} / (${each(both(now, requests))} > 0)`],
      IOPS: [{ ...count, unit: "none" }, `${each(both(now, requests))} > 0`],
    },
    order: ["-Latency"],
    otherwise: "No disk is in use",
    description,
  };
}
