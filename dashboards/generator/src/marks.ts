// Marks on the graphs.

import { datasource, type Marks } from "./page.js";
import { summed, targets } from "./promql.js";

function marks(name: string, iconColor: string, title: string, text: string, series: string): Marks {
  const expr = `group by (${title}, ${text}) (${series})`;
  return { name, iconColor, datasource, enable: true, expr, titleFormat: `{{${title}}}`, textFormat: `{{${text}}}` };
}

/** For as long as it is there. One that begins and ends between two steps shows too. */
const whileThere = (series: string) => `(${series} or max_over_time(${series}[$__interval]))`;

export const alerts = (...matchers: string[]) =>
  marks(
    "Alerts",
    "red",
    "alertname",
    "ganeti_subject",
    whileThere(summed("ALERTS", 'alertstate="firing"', ...matchers)),
  );

/** `filter` is the rest of an expression. */
export function jobs(filter = "", ...matchers: string[]): Marks {
  const all = whileThere(`ganeti_instance_job_info{${['job=~"$jobs"', ...matchers].join(", ")}}`);
  return marks("Jobs", "blue", "operation", "instance_name", `${all} and on (job, instance) ${targets} ${filter}`);
}

/** For the first minutes after a boot. */
export function reboots(...matchers: string[]): Marks {
  const young = 'time() - ganeti_os_boot_time_seconds{job=~"$jobs"} < 300 + $__interval_ms / 1000';
  const nodes = summed("instance:ganeti_target:info", ...matchers);
  const expr = `group by (ganeti_node) ((${young}) * on (job, instance) group_left (ganeti_node) ${nodes})`;
  return { ...marks("Reboots", "purple", "ganeti_node", "", ""), expr, textFormat: "has booted" };
}
