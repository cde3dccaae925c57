import { devices, resyncs } from "./drbd.js";
import { slowestDisks } from "./guests.js";
import { bytes, bytesPerSecond, count, faults, ratio, seconds, status, timeLeft, used } from "./looks.js";
import { alerts, jobs, reboots } from "./marks.js";
import { page } from "./page.js";
import { graph, tiles, verdict } from "./panels.js";
import { judging, problems, sentences } from "./problems.js";
import { inCluster, lately, maxBy, named, of, raw, sumBy, summed } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const here = 'ganeti_node=~"$node"';
const stored = [here, 'ganeti_topic="storage"'];
const withCode = (code: number) => `sum(${named(`${of("ganeti_drbd_status_code")} == bool ${code}`)})`;
const share = (part: string, size: string) => `1 - ${of(part)} / ${of(size)}`;
const by = (labels: string) => (expr: string) => maxBy(`ganeti_node, ${labels}`, named(expr));
const [byGroup, byPlace, byPool] = [by("vg"), by("template, location"), by("vg, lv")];
const perNode = (expr: string) => sumBy("ganeti_node", named(expr));

const fullIn = summed("vg:ganeti_vg_full:seconds", here);

const groups: Table = {
  labels: { ganeti_node: "Node", vg: ["Group", { width: 110 }] },
  figures: {
    Status: [{ ...status, width: 100 }, byGroup(of("ganeti_vg_status_code"))],
    Used: [{ ...used, width: 70 }, byGroup(share("ganeti_vg_free_bytes", "ganeti_vg_size_bytes"))],
    Free: [bytes, byGroup(of("ganeti_vg_free_bytes"))],
    "Lost PVs": [{ ...faults, width: 85 }, byGroup(of("ganeti_vg_missing_pvs"))],
    "Full in": [timeLeft, maxBy("ganeti_node, vg", fullIn)],
  },
  order: ["-Status", "-Used"],
  otherwise: "None is reported",
};

const places: Table = {
  labels: { ganeti_node: "Node", template: ["Template", { width: 100 }], location: "Location" },
  figures: {
    Status: [{ ...status, width: 100 }, byPlace(of("ganeti_storage_status_code"))],
    Used: [{ ...used, width: 70 }, byPlace(share("ganeti_storage_free_bytes", "ganeti_storage_size_bytes"))],
    Free: [bytes, byPlace(of("ganeti_storage_free_bytes"))],
  },
  order: ["-Status", "-Used"],
  otherwise: "None is reported",
};

const pools: Table = {
  labels: { ganeti_node: "Node", vg: "Volume group", lv: "Pool" },
  figures: {
    Data: [used, byPool(of("ganeti_thin_pool_data_used_ratio"))],
    Metadata: [used, byPool(of("ganeti_thin_pool_metadata_used_ratio"))],
  },
  order: ["-Data"],
  otherwise: "None is reported",
};

const replication: Table = {
  labels: { ganeti_node: "Node" },
  figures: {
    Sent: [bytesPerSecond, perNode(lately(raw("ganeti_drbd_network_sent_bytes_total")))],
    "Waiting for disks": [{ ...count, width: 150 }, perNode(of("ganeti_drbd_local_pending_requests"))],
    "Waiting for peers": [{ ...count, width: 150 }, perNode(of("ganeti_drbd_remote_pending_requests"))],
  },
  order: ["-Sent"],
  otherwise: "No DRBD device is reported",
  description: "With resyncs. Each node's dashboard has these over time.",
};

const unwell = devices("None", " > 0");
const atEnd = `${raw("ganeti_vg_free_bytes")} @ end() and on (job, instance) ${summed("instance:ganeti_target:info", here)} @ end()`;
const progress = of("ganeti_drbd_sync_progress_ratio");

export const storage = page({
  name: "storage",
  description: "Is every disk mirrored, quick, and far from full?",
  about: "nodes",
  annotations: [alerts(here, 'severity="critical"'), jobs(), reboots(here)],
  rows: {
    "": [
      verdict(
        ...sentences("Storage", ...stored).slice(0, 2),
        [
          "doubtful",
          "The storage of $1 is unknown: it does not answer",
          `node:ganeti_down:info{${inCluster}, ${here}}`,
          "ganeti_node",
        ],
        ...sentences("Storage", ...stored).slice(2),
        ["good", "All storage is well", judging],
        ["plain", "Nothing is known of these nodes", "vector(1)"],
      ),
      tiles("", "No DRBD device is reported", {
        "DRBD devices well": [count, withCode(0)],
        Repairing: [{ ...count, colours: ["green", [1, "blue"]] }, withCode(1)],
        Unknown: [{ ...count, colours: ["green", [1, "orange"]] }, withCode(2)],
        Failed: [faults, withCode(4)],
        "Out of sync": [bytes, `sum(${maxBy("instance_name, disk", named(of("ganeti_drbd_out_of_sync_bytes")))})`],
        "Longest resync has left": [seconds, `max(${named(of("ganeti_drbd_sync_remaining_seconds"))})`],
      }),
      first(5, "Problems, the five worst", problems(100, [], ...stored)).span(24),
      first(5, "DRBD devices that are not well, the five worst", unwell).span(24),
    ],
    Speed: [
      first(5, "The five slowest disks", slowestDisks(named)),
      first(5, "Replication, the five busiest nodes", replication),
      first(4, "The four longest resyncs", resyncs()).span(15),
      graph("Resync progress, of those furthest behind", ratio, {
        "{{instance_name}} {{disk}}": `bottomk(4, ${maxBy("instance_name, disk", progress)})`,
      })
        .noValue("None, in this period")
        .max(1)
        .span(9),
    ],
    Space: [
      first(5, "Volume groups, the five worst or fullest", groups),
      graph("Free in the five fullest volume groups", bytes, {
        "{{ganeti_node}} {{vg}}": byGroup(`${of("ganeti_vg_free_bytes")} and bottomk(5, ${atEnd})`),
      }).height(8),
      first(5, "Directories and Ceph pools, the five worst or fullest", places).span(14),
      first(5, "Thin pools, the five fullest", pools).span(10),
    ],
  },
  lists: [
    whole("All problems", problems(0, [], ...stored)),
    whole("All DRBD devices that are not well", unwell),
    whole("All resyncs", resyncs()),
    whole("All volume groups", groups),
    whole("All directories and Ceph pools", places),
    whole("All thin pools", pools),
  ],
});
