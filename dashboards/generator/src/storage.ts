import { bytes, bytesPerSecond, count, faults, ratio, seconds, status, timeLeft, used } from "./looks.js";
import { chooseNodes, onNodes as n, page } from "./page.js";
import { graph, stat, table } from "./panels.js";
import { drbdDevices, resyncs } from "./shared.js";

const devices = (code: number) => `sum(ganeti_drbd_status_code{${n}} == bool ${code})`;
const byGroup = (series: string) => `max by (node, vg) (${series})`;
const byPlace = (series: string) => `max by (node, template, location) (${series})`;
const byPool = (series: string) => `max by (node, vg, lv) (${series})`;
const device = "{{instance_name}} {{disk}} on {{node}}";

export const storage = page({
  name: "storage",
  title: "DRBD and storage",
  description: "Replication, resyncs, volume groups and directories.",
  variables: [chooseNodes()],
  rows: {
    DRBD: [
      stat("Failed", faults, devices(4)),
      stat("Unknown", { ...count, colours: ["green", [1, "orange"]] }, devices(2)),
      stat("Repairing", { ...count, colours: ["green", [1, "blue"]] }, devices(1)),
      stat("Well", count, devices(0)),
      stat("Out of sync", bytes, `sum(max by (instance_name, disk) (ganeti_drbd_out_of_sync_bytes{${n}}))`).description(
        "Each disk counts once.",
      ),
      stat("Longest resync has left", seconds, `max(ganeti_drbd_sync_remaining_seconds{${n}})`),
      drbdDevices("Devices that are not well", n, " > 0"),
      resyncs(n),
      graph("Resync progress", ratio, { [device]: `ganeti_drbd_sync_progress_ratio{${n}}` }).max(1),
      graph("Replication traffic", bytesPerSecond, {
        "{{node}}": `sum by (node) (rate(ganeti_drbd_network_sent_bytes_total{${n}}[$__rate_interval]))`,
      }).description("Sent to peers, resyncs included."),
      graph("Requests waiting", count, {
        "{{node}} for its disks": `sum by (node) (ganeti_drbd_local_pending_requests{${n}})`,
        "{{node}} for its peers": `sum by (node) (ganeti_drbd_remote_pending_requests{${n}})`,
      }),
    ],
    Space: [
      table(
        "Volume groups",
        { node: "Node", vg: "Volume group" },
        {
          Status: [status, byGroup(`ganeti_vg_status_code{${n}}`)],
          Used: [used, byGroup(`1 - ganeti_vg_free_bytes{${n}} / ganeti_vg_size_bytes{${n}}`)],
          Free: [bytes, byGroup(`ganeti_vg_free_bytes{${n}}`)],
          "Missing PVs": [faults, byGroup(`ganeti_vg_missing_pvs{${n}}`)],
          "Full in": [timeLeft, byGroup(`vg:ganeti_vg_full:seconds{${n}}`)],
        },
      ),
      graph("Free in volume groups", bytes, { "{{node}} {{vg}}": `ganeti_vg_free_bytes{${n}}` }),
      table(
        "Directories and Ceph pools",
        { node: "Node", template: "Template", location: "Location" },
        {
          Status: [status, byPlace(`ganeti_storage_status_code{${n}}`)],
          Used: [used, byPlace(`1 - ganeti_storage_free_bytes{${n}} / ganeti_storage_size_bytes{${n}}`)],
          Free: [bytes, byPlace(`ganeti_storage_free_bytes{${n}}`)],
        },
      ),
      table(
        "Thin pools",
        { node: "Node", vg: "Volume group", lv: "Pool" },
        {
          Data: [used, byPool(`ganeti_thin_pool_data_used_ratio{${n}}`)],
          Metadata: [used, byPool(`ganeti_thin_pool_metadata_used_ratio{${n}}`)],
        },
      ),
    ],
  },
});
