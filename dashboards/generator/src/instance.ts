import { bytes, bytesPerSecond, number, seconds, status } from "./looks.js";
import { chooseInstance, ofInstance as i, page } from "./page.js";
import { graph, stat, table, text, timeline } from "./panels.js";
import { drbdDevices, firingAlerts, resyncs } from "./shared.js";

// Summed over nodes, so that a line goes on through a migration.
const rate = (metric: string) => `sum(rate(${metric}{${i}}[$__rate_interval]))`;

export const instance = page({
  name: "instance",
  title: "Instance",
  description: "One instance, on whichever node it runs.",
  variables: [chooseInstance()],
  rows: {
    State: [
      stat("Status", status, `max(ganeti_instance_status_code{${i}})`).noValue("Its node is silent"),
      text("State", "{{state}}, meant to be {{admin_state}}", `ganeti_instance_info{${i}}`),
      text("Primary node", "{{node_name}}", `ganeti_cluster_instance_info{${i}}`),
      stat("Up for", seconds, `time() - max(ganeti_instance_start_time_seconds{${i}})`).description(
        "On this node: a migration starts it anew.",
      ),
      text(
        "Last change",
        "{{action}} by {{requested_by}}",
        `topk(1, ganeti_instance_last_change_timestamp_seconds{${i}})`,
      ),
      text("Owner", "{{owner}}", `instance_name:ganeti_owner:info{${i}}`).description(
        "From the tag monitoring:owner:NAME.",
      ),
      timeline("Status, by node", status, "{{node}}", `ganeti_instance_status_code{${i}}`),
      firingAlerts(i),
    ],
    Load: [
      graph("CPU", number, {
        "In use": rate("ganeti_instance_cpu_seconds_total"),
        vCPUs: `max(ganeti_instance_vcpus{${i}})`,
      }),
      graph("Memory", bytes, {
        Assigned: `max(ganeti_instance_memory_bytes{${i}})`,
        "Held on the node (KVM)": `max(ganeti_instance_memory_resident_bytes{${i}})`,
      }),
      graph("Disk", bytesPerSecond, {
        Read: rate("ganeti_instance_disk_read_bytes_total"),
        Written: rate("ganeti_instance_disk_written_bytes_total"),
      }),
      graph("Network", bytesPerSecond, {
        Received: rate("ganeti_instance_network_received_bytes_total"),
        Sent: rate("ganeti_instance_network_sent_bytes_total"),
      }),
    ],
    Disks: [
      table(
        "Disks",
        { disk: "Disk", template: "Template" },
        {
          Status: [status, `max by (disk, template) (ganeti_instance_disk_status_code{${i}})`],
          Size: [bytes, `max by (disk, template) (ganeti_instance_disk_size_bytes{${i}})`],
        },
      ),
      resyncs(i),
      drbdDevices("DRBD devices", i),
    ],
  },
});
