import {
  bytes,
  bytesPerSecond,
  count,
  goodIfSet,
  type Look,
  number,
  ratio,
  seconds,
  status,
  timeLeft,
  used,
} from "./looks.js";
import { chooseNode, fromMaster, inCluster, onNode as n, page } from "./page.js";
import { graph, stat, table, text, timeline } from "./panels.js";
import { firingAlerts } from "./shared.js";

const asMasterSees = `${inCluster}, node_name="$node"`;
const byInstance = (series: string) => `max by (instance_name) (${series})`;
const rate = (metric: string, more = "") => `rate(${metric}{${n}${more}}[$__rate_interval])`;
// The others are stacked on these, and would count the same I/O again.
const realDisks = ', device=~"(sd|vd|xvd)[a-z]+|nvme[0-9]+n[0-9]+"';
const nodesOwnNics = ', device!~"lo|tap.*|vif.*"';
const health: Look = {
  words: { 0: ["OK", "green"], 1: ["Warning", "orange"], 2: ["Critical", "red"], 3: ["Unknown", "orange"] },
};

export const node = page({
  name: "node",
  title: "Node",
  description: "One node: its state, its guests, its load and its hardware.",
  variables: [chooseNode()],
  rows: {
    State: [
      stat("Status", status, `ganeti_node_status_code{${n}}`).noValue("No answer"),
      text("Role", "{{role}}", `ganeti_node_info{${n}}`),
      stat("Up for", seconds, `time() - ganeti_os_boot_time_seconds{${n}}`),
      stat("Guests running", count, `sum(ganeti_instance_up{${n}})`),
      stat("N+1", goodIfSet("Holds", "Broken"), `ganeti_node_n1_ok{${n}}`),
      stat("First certificate expires in", timeLeft, `min(ganeti_certificate_remaining_seconds{${n}})`),
      timeline("Collectors", status, "{{collector}}", `ganeti_collector_status_code{${n}}`).height(12),
      firingAlerts(n).height(12),
    ],
    Instances: [
      table(
        "Instances",
        { instance_name: "Instance", state: "State", admin_state: "Meant to be" },
        {
          Status: [status, byInstance(`ganeti_instance_status_code{${n}}`)],
          Disks: [status, byInstance(`ganeti_instance_disks_status_code{${n}}`)],
          Memory: [bytes, byInstance(`ganeti_instance_memory_bytes{${n}}`)],
          vCPUs: [count, byInstance(`ganeti_instance_vcpus{${n}}`)],
        },
        `max by (instance_name, state, admin_state) (ganeti_instance_info{${n}})`,
      ),
      graph("CPUs in use, busiest guests", number, {
        "{{instance_name}}": `topk(10, ${rate("ganeti_instance_cpu_seconds_total")})`,
      }),
    ],
    Load: [
      graph("Memory", bytes, {
        Total: `ganeti_hypervisor_memory_total_bytes{${n}}`,
        "Free, says Ganeti": `ganeti_hypervisor_memory_free_bytes{${n}}`,
        "Available, says the kernel": `ganeti_os_memory_available_bytes{${n}}`,
        "Needed for N+1": `ganeti_node_n1_required_memory_bytes{${n}}`,
      }).description("On Xen, the kernel is that of dom0."),
      graph("CPU", number, {
        CPUs: `ganeti_hypervisor_cpus{${n}}`,
        "Used by guests": `sum(${rate("ganeti_instance_cpu_seconds_total")})`,
        "Load average": `ganeti_os_load1{${n}}`,
      }),
      graph("Disk throughput", bytesPerSecond, {
        "{{device}} read": rate("ganeti_disk_read_bytes_total", realDisks),
        "{{device}} written": rate("ganeti_disk_written_bytes_total", realDisks),
      }).span(8),
      graph("Disk busy", ratio, { "{{device}}": rate("ganeti_disk_io_time_seconds_total", realDisks) }).span(8),
      graph("Network", bytesPerSecond, {
        "{{device}} received": rate("ganeti_os_network_received_bytes_total", nodesOwnNics),
        "{{device}} sent": rate("ganeti_os_network_sent_bytes_total", nodesOwnNics),
      }).span(8),
    ],
    System: [
      table(
        "Daemons",
        { daemon: "Daemon" },
        {
          State: [goodIfSet("Running", "Down"), `max by (daemon) (ganeti_daemon_up{${n}})`],
          Memory: [bytes, `max by (daemon) (ganeti_daemon_resident_memory_bytes{${n}})`],
          "Up for": [seconds, `max by (daemon) (time() - ganeti_daemon_start_time_seconds{${n}})`],
        },
      ).span(8),
      table(
        "File systems",
        { mountpoint: "Mount point" },
        {
          Used: [
            used,
            `max by (mountpoint) (1 - ganeti_os_filesystem_available_bytes{${n}} / ganeti_os_filesystem_size_bytes{${n}})`,
          ],
          Available: [bytes, `max by (mountpoint) (ganeti_os_filesystem_available_bytes{${n}})`],
        },
      ).span(8),
      stat("Power", goodIfSet("On", "Off"), `max(ganeti_oob_powered{${asMasterSees}})`)
        .description("From the BMC, so also while the node is dead.")
        .span(2)
        .height(8),
      table(
        "Hardware",
        { item: "Item" },
        { Health: [health, fromMaster("item", `ganeti_oob_health_status{${asMasterSees}}`)] },
      ).span(6),
    ],
  },
});
