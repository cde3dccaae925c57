// Tables of DRBD's devices.

import { bytes, bytesPerSecond, ratio, seconds, status } from "./looks.js";
import { maxBy, named, of } from "./promql.js";
import type { Table } from "./table.js";

const device: Table["labels"] = {
  instance_name: "Instance",
  disk: ["Disk", { width: 75 }],
  ganeti_node: "Node",
  minor: ["Minor", { width: 70 }],
};
const byDevice = (expr: string) => maxBy(Object.keys(device).join(", "), named(expr));

/** `condition` is a comparison that a device's status must pass to be listed. */
export function devices(otherwise: string, condition: string, ...matchers: string[]): Table {
  const labels: Table["labels"] = {
    ...device,
    connection_state: ["Connection", { width: 130 }],
    local_role: ["Role", { width: 100 }],
    local_state: ["Own disk", { width: 110 }],
    remote_state: ["Peer's disk", { width: 110 }],
    peer_node_name: "Peer",
  };
  const listed = `(${of("ganeti_drbd_status_code", ...matchers)}${condition})`;
  const also = (metric: string) => `${of(metric, ...matchers)} and on (job, instance, minor) ${listed}`;
  return {
    labels,
    figures: {
      Status: [status, byDevice(listed)],
      "Out of sync": [bytes, byDevice(also("ganeti_drbd_out_of_sync_bytes"))],
    },
    rows: maxBy(Object.keys(labels).join(", "), named(also("ganeti_drbd_device_info"))),
    order: ["-Status", "Instance", "Disk"],
    otherwise,
  };
}

export function resyncs(...matchers: string[]): Table {
  const figure = (name: string) => byDevice(of(`ganeti_drbd_sync_${name}`, ...matchers));
  return {
    labels: device,
    figures: {
      "Time left": [seconds, figure("remaining_seconds")],
      Done: [ratio, figure("progress_ratio")],
      "Data left": [bytes, figure("remaining_bytes")],
      Speed: [bytesPerSecond, figure("speed_bytes_per_second")],
    },
    order: ["-Time left"],
    otherwise: "No resync or verify is under way",
    description: "Both sides of a disk are listed. The time left is DRBD's own estimate.",
  };
}
