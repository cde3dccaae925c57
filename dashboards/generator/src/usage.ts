import { ago, bytes, bytesPerSecond, count, cpus, type Look } from "./looks.js";
import { page } from "./page.js";
import { graph } from "./panels.js";
import { copy, master, maxBy, of, over, rate, raw, summed } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const byInstance = (expr: string) => `max by (instance_name) (${expr})`;

/** Each instance with its `key`, which is the owner, OS, group or tag that the variable names. */
function keys(read: (metric: string, ...matchers: string[]) => string): string {
  const info = read("ganeti_cluster_instance_info");
  const owners = copy(
    maxBy("instance_name, owner", read("ganeti_cluster_instance_owner_info")),
    "ganeti_owner",
    "owner",
  );
  const tags = copy(read("ganeti_cluster_instance_tag_info", 'ganeti_prefix="$by"'), "key", "ganeti_value");
  const own = `label_replace(${info} or ${owners}, "key", "$1", "ganeti_$by", "(.*)")`;
  // The largest wins, so an instance has no key only if it has no other.
  const none = `label_replace(${info} * 0, "key", "(none)", "", "")`;
  const some = `group by (instance_name, key) (${own} or ${tags}) unless on (key) vector(1)`;
  return `topk by (instance_name) (1, ${some} or ${maxBy("instance_name, key", none)}) ^ 0`;
}

const inRange =
  (name: string) =>
  (metric: string, ...matchers: string[]) =>
    over(name, "[$__range]")(raw(metric, ...matchers));
const byKey = (expr: string, each: string) => `sum by (key) ((${expr}) * on (instance_name) group_left (key) ${each})`;
const overRange = (expr: string) => byKey(expr, keys(inRange("last_over_time")));

/** The mean over the range. An instance counts for the part of it in which it existed, on whichever master. */
function mean(metric: string): string {
  const sum = `sum by (instance_name) (${inRange("sum_over_time")(metric)})`;
  return `${overRange(sum)} / on () group_left () sum(${inRange("count_over_time")("ganeti_cluster_config_serial")})`;
}
const total = (name: string) => `sum by (instance_name) (${inRange("increase")(`ganeti_instance_${name}_total`)})`;
const hours: Look = { ...count, width: 110 };

const shares: Table = {
  labels: { key: "Name" },
  figures: {
    Instances: [{ unit: "none", decimals: 1 }, mean("ganeti_cluster_instance_info")],
    vCPUs: [{ unit: "none", decimals: 1 }, mean("ganeti_cluster_instance_vcpus")],
    Memory: [bytes, mean("ganeti_cluster_instance_memory_bytes")],
    Disk: [bytes, mean("ganeti_cluster_instance_disk_bytes")],
    "CPU hours": [{ ...hours, decimals: 1 }, `${overRange(total("cpu_seconds"))} / 3600`],
    Received: [bytes, overRange(total("network_received_bytes"))],
    Sent: [bytes, overRange(total("network_sent_bytes"))],
  },
  order: ["-Memory"],
  otherwise: "No master has answered in this period",
  description:
    "The first four are what is configured, running or not, as a mean over the period. The others are sums. An instance that had several owners, groups or tags counts for one of them.",
};

const largest = (expr: string) => `topk(10, ${byKey(expr, keys(of))})`;
const configured = (name: string) => largest(byInstance(of(`ganeti_cluster_instance_${name}`)));
const perSecond = (name: string) => `sum by (instance_name) (${rate(raw(`ganeti_instance_${name}_total`))})`;

/** Each step joins all instances, so there are few steps. */
const coarse: typeof graph = (...parts) => graph(...parts).maxDataPoints(60);

const backedUp = byInstance(summed("instance_name:ganeti_backup:timestamp_seconds"));
const instances = byInstance(`${of("ganeti_cluster_instance_info")} and on (job, instance) ${master}`);
const backups: Table = {
  labels: { instance_name: "Instance" },
  figures: {
    "Last good backup": [
      { ...ago, width: 200, words: { 0: ["None is known", "orange"] } },
      `(${backedUp} and ${instances}) * 1000 or ${instances} * 0`,
    ],
  },
  order: ["Last good backup", "Instance"],
  otherwise: "No master answers",
  description: "By gnt-backup export, or by another tool that reports through a text file.",
};

export const usage = page({
  name: "usage",
  description: "Who uses what, and what has no backup?",
  about: "usage",
  from: "now-30d",
  rows: {
    "": [
      first(10, "The ten largest, in this period", shares).span(24),
      coarse("Memory, of the ten largest", bytes, { "{{key}}": configured("memory_bytes") }),
      coarse("Disk, of the ten largest", bytes, { "{{key}}": configured("disk_bytes") }),
      coarse("CPUs in use, of the ten busiest", cpus, { "{{key}}": largest(perSecond("cpu_seconds")) }),
      coarse("Traffic, of the ten busiest", bytesPerSecond, {
        "{{key}}": largest(`${perSecond("network_received_bytes")} + ${perSecond("network_sent_bytes")}`),
      }),
    ],
    Backups: [first(10, "The ten oldest backups", backups).span(24)],
  },
  lists: [whole("All, in this period", shares), whole("All backups", backups)],
});
