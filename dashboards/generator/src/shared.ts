// Panels that more than one dashboard has.

import { bytes, bytesPerSecond, count, ratio, seconds, status } from "./looks.js";
import { table } from "./panels.js";

export function firingAlerts(selector: string) {
  const labels = { alertname: "Alert", severity: "Severity", node: "Node", instance_name: "Instance" };
  const firing = `ALERTS{alertstate="firing", alertname=~"Ganeti.+", ${selector}}`;
  return table("Firing alerts", labels, { Count: [count, `count by (${Object.keys(labels).join(", ")}) (${firing})`] })
    .description("As Prometheus has them, so silenced and inhibited ones too.")
    .noValue("None");
}

const device = { node: "Node", minor: "Minor", instance_name: "Instance", disk: "Disk" };
const byDevice = (series: string) => `max by (node, minor, instance_name, disk) (${series})`;

/** `condition` is a comparison that a device's status must pass to be listed. */
export function drbdDevices(title: string, selector: string, condition = "") {
  const states = {
    connection_state: "Connection",
    local_role: "Role",
    local_state: "Local disk",
    remote_state: "Peer's disk",
    peer_node_name: "Peer",
  };
  const labels = { ...device, ...states };
  const listed = `ganeti_drbd_status_code{${selector}}${condition}`;
  return table(
    title,
    labels,
    {
      Status: [status, byDevice(listed)],
      "Out of sync": [bytes, byDevice(`ganeti_drbd_out_of_sync_bytes{${selector}} and (${listed})`)],
    },
    `max by (${Object.keys(labels).join(", ")}) (ganeti_drbd_device_info{${selector}} and on (node, minor) (${listed}))`,
  ).span(24);
}

export function resyncs(selector: string) {
  return table("Resyncs and verifies under way", device, {
    "Time left": [seconds, byDevice(`ganeti_drbd_sync_remaining_seconds{${selector}}`)],
    Done: [ratio, byDevice(`ganeti_drbd_sync_progress_ratio{${selector}}`)],
    "Data left": [bytes, byDevice(`ganeti_drbd_sync_remaining_bytes{${selector}}`)],
    Speed: [bytesPerSecond, byDevice(`ganeti_drbd_sync_speed_bytes_per_second{${selector}}`)],
  }).description("Both sides of a disk are listed. The time left is DRBD's own estimate.");
}
