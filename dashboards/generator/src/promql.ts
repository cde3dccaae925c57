// Queries that assume nothing of a site's own labels.
//
// The rules say who each target is, under `ganeti_cluster` and `ganeti_node`, and a query joins on that. So it is as long
// for 200 nodes as for two. `page` leaves out the matchers on variables that a dashboard lacks.

export const inCluster = 'ganeti_cluster="$cluster"';

export const targets = `instance:ganeti_target:info{${inCluster}}`;
export const online = `instance:ganeti_online:info{${inCluster}}`;
export const master = `cluster:ganeti_master:info{${inCluster}}`;

/** Only for the inside of `rate`, `lately` or `over`. */
export const raw = (metric: string, ...matchers: string[]) =>
  `${metric}{${['job=~"$jobs"', 'instance=~"$targets"', ...matchers].join(", ")}}`;

const ours = (expr: string) =>
  `(${expr} and on (job, instance) instance:ganeti_target:info{${inCluster}, ganeti_node=~"$node"})`;

/** A metric of the dashboard's targets. */
export const of = (metric: string, ...matchers: string[]) => ours(raw(metric, ...matchers));

/** A function of a `raw` series over a window. */
export const over = (name: string, window: string) => (series: string) => ours(`${name}(${series}${window})`);

/** A recorded series of the cluster. */
export const summed = (series: string, ...matchers: string[]) => `${series}{${[inCluster, ...matchers].join(", ")}}`;

export const onNode = "on (ganeti_cluster_id, ganeti_node)";

/** The guests that should run on a node which is silent or offline. */
export const stranded = (...matchers: string[]) =>
  `(${summed("instance_name:ganeti_stranded:seconds", ...matchers)} unless ${onNode} node:ganeti_up:max == 1)`;

/** For a graph. With a scrape every minute, Grafana's window lacks a second sample, unless the data source is told. */
export const rate = (series: string) => ours(`(rate(${series}[$__rate_interval]) or rate(${series}[3m]))`);

/** For a figure of now. */
export const lately = over("rate", "[5m]");

/** With `ganeti_node`, and only from these nodes. */
export const named = (expr: string, nodes = online) =>
  `(${expr}) * on (job, instance) group_left (ganeti_node) ${nodes}`;

export const copy = (expr: string, to: string, from: string) =>
  `label_replace(${expr}, "${to}", "$1", "${from}", "(.+)")`;

/** Where a target has one of the exporter's labels too, Prometheus has renamed the exporter's. */
function own(expr: string, label: string): string {
  const isOursAlone = /^(ganeti_.*|.*_name|disk|nic|minor|vg|lv|mountpoint|.*_state|local_role)$/.test(label);
  return isOursAlone ? expr : copy(expr, label, `exported_${label}`);
}

const aggregate = (operator: string) => (labels: string, expr: string) =>
  `${operator} by (${labels}) (${labels.split(", ").reduce(own, expr)})`;

export const sumBy = aggregate("sum");
export const maxBy = aggregate("max");
export const minBy = aggregate("min");
export const avgBy = aggregate("avg");

/** The series whose own `label` passes a test such as `="error"`, each inside `window`. */
export function where(metric: string, label: string, test: string, window = ours): string {
  const renamed = `exported_${label}`;
  return `(${window(raw(metric, label + test, `${renamed}=""`))} or ${window(raw(metric, renamed + test, `${renamed}!=""`))})`;
}
