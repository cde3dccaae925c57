// What all dashboards share: variables, selectors, links and layout.

import type { Builder } from "@grafana/grafana-foundation-sdk/cog";
import {
  type AnnotationQuery,
  type Dashboard,
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
  DatasourceVariableBuilder,
  type Panel,
  QueryVariableBuilder,
  RowBuilder,
  VariableHide,
  VariableRefresh,
  VariableSort,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { inCluster, targets } from "./promql.js";

/** A reference that Grafana fills in. */
export const variable = (name: string) => `\${${name}}`;

export const datasource = { type: "prometheus", uid: variable("datasource") };

function choice(name: string, label: string, query: string): QueryVariableBuilder {
  return new QueryVariableBuilder(name)
    .label(label)
    .datasource(datasource)
    .query(query)
    .definition(query)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalAsc);
}

const hidden = (name: string, query: string) => choice(name, name, query).hide(VariableHide.HideVariable);

const all = (name: string, query: string) =>
  hidden(name, query).multi(true).includeAll(true).current({ text: "All", value: "$__all" });

/** What `raw` selects. Without it a query reads the series of all clusters. */
const ofTargets = (name: string, label: string, ...matchers: string[]) =>
  all(name, `label_values(instance:ganeti_target:info{${[inCluster, ...matchers].join(", ")}}, ${label})`);

const chooseNode = () => choice("node", "Node", `label_values(${targets}, ganeti_node)`);

/** A variable that takes the values of `label` in the result of `expr`. */
const among = (name: string, title: string, label: string, expr: string) =>
  choice(name, title, `query_result(group by (${label}) (${expr}))`).regex(`/${label}="([^"]+)"/`);

const instances = ["ganeti_instance_status_code", "ganeti_cluster_instance_info"].map(
  (metric) => `last_over_time(${metric}[$__range]) and on (job, instance) ${targets}`,
);
const prefixes = `ganeti_cluster_instance_tag_info and on (job, instance) ${targets}`;
const keys = ["owner", "os", "group"].map((key) => `label_replace(vector(1), "ganeti_prefix", "${key}", "", "")`);

/** The variables of a dashboard that is about this. */
const subjects = {
  cluster: () => [],
  node: () => [chooseNode(), ofTargets("targets", "instance", 'ganeti_node="$node"')],
  nodes: () => [chooseNode().multi(true).includeAll(true).allValue(".*")],
  instance: () => [among("instance", "Instance", "instance_name", instances.join(" or "))],
  usage: () => [
    among("by", "By", "ganeti_prefix", [...keys, prefixes].join(" or ")).current({ text: "owner", value: "owner" }),
  ],
};

/** Leaves out the matchers on the variables that are not among `names`, and the links' placement. */
function withOnly(names: string[], dashboard: Dashboard): Dashboard {
  const keep = (matcher: string, name: string) => (names.includes(name) ? matcher : "");
  const narrow = (key: string, value: unknown) => {
    // With the SDK's default, some releases of Grafana 12 show a link nowhere.
    if (key === "placement" && value === "inControlsMenu") {
      return undefined;
    }
    return key === "expr" && typeof value === "string" ? value.replace(/, \w+=~"\$(targets|node)"/g, keep) : value;
  };
  return JSON.parse(JSON.stringify(dashboard, narrow));
}

/** The address of a node that answers, and so can serve the runbooks. */
function runbooks(): QueryVariableBuilder {
  const living = `topk(1, ganeti_alert_boot_id{${inCluster}})`;
  const address = `label_replace(${living}, "instance", "$1:1815", "instance", "([^:]*)")`;
  return hidden("runbooks", `query_result(group by (instance) (${address}))`).regex('/instance="([^"]+)"/');
}

const titles = {
  cluster: "Cluster",
  node: "Node",
  instance: "Instance",
  storage: "DRBD and storage",
  capacity: "Capacity",
  usage: "Usage",
  uptime: "Uptime",
};
const kept = ["datasource:queryparam", "cluster:queryparam"].map(variable).join("&");

/** `value` is one of Grafana's data link variables. */
function drillDown(kind: "node" | "instance", value: string): DashboardLinkBuilder {
  const query = [`var-${kind}=${variable(value)}`, kept, variable("__url_time_range")].join("&");
  return new DashboardLinkBuilder(`Open the ${kind}`).url(`/d/ganeti-${kind}?${query}`);
}

/** Where a label leads, if it names a node or an instance. */
export function linkOf(label: string, value: string): DashboardLinkBuilder[] {
  if (label === "instance_name") {
    return [drillDown("instance", value)];
  }
  if (label === "ganeti_kind") {
    const url = `http://${variable("runbooks:raw")}/problems/${variable(value)}`;
    return [new DashboardLinkBuilder("Open the runbook").url(url).targetBlank(true)];
  }
  return /^ganeti_node$|node_name$/.test(label) ? [drillDown("node", value)] : [];
}

/** The SDK has no type for what Prometheus's data source reads of an annotation. */
export type Marks = AnnotationQuery & { expr: string; titleFormat: string; textFormat: string };

interface Page {
  name: keyof typeof titles;
  description: string;
  from?: string;
  about: keyof typeof subjects;
  annotations?: Marks[];
  /** The panels of each row, by its title, which the first lacks. Their widths add up to 24 on every line. */
  rows: Record<string, Builder<Panel>[]>;
  /** Tables of any length, in a row that is closed at first. */
  lists: Builder<Panel>[];
}

export function page({ name, description, from = "now-6h", about, annotations = [], rows, lists }: Page): Dashboard {
  // Only the variables that mean the same on each: "All" nodes would leave the dashboard of one node empty.
  const others = Object.entries(titles)
    .filter(([other]) => other !== name)
    .map(([other, title]) =>
      new DashboardLinkBuilder(title).type(DashboardLinkType.Link).icon("dashboard").url(`/d/ganeti-${other}?${kept}`),
    );
  const builder = new DashboardBuilder(`Ganeti / ${titles[name]}`)
    .uid(`ganeti-${name}`)
    .description(description)
    .tags(["ganeti-exporter"])
    .tooltip(DashboardCursorSync.Crosshair)
    .time({ from, to: "now" })
    .refresh("1m")
    .links(others)
    .variables([
      new DatasourceVariableBuilder("datasource").label("Data source").type("prometheus"),
      choice("cluster", "Cluster", "label_values(instance:ganeti_target:info, ganeti_cluster)"),
      ofTargets("jobs", "job"),
      ...subjects[about](),
      runbooks(),
    ]);
  for (const [row, panels] of Object.entries(rows)) {
    if (row) {
      builder.withRow(new RowBuilder(row));
    }
    for (const panel of panels) {
      builder.withPanel(panel);
    }
  }
  builder.withRow(lists.reduce((row, list) => row.withPanel(list), new RowBuilder("Whole lists").collapsed(true)));
  const dashboard = { ...builder.build(), annotations: { list: annotations } };
  // A link must not carry them to a dashboard about other nodes.
  for (const one of dashboard.templating.list ?? []) {
    one.skipUrlSync = one.hide === VariableHide.HideVariable;
  }
  const panels = (dashboard.panels ?? []).flatMap((panel) => [panel, ...("panels" in panel ? panel.panels : [])]);
  for (const [index, panel] of panels.entries()) {
    panel.id = index + 1;
    if (panel.gridPos && panel.gridPos.x + panel.gridPos.w > 24) {
      throw new Error(`${name}: the panel "${panel.title}" does not fit on its line`);
    }
  }
  return withOnly(
    (dashboard.templating.list ?? []).map((one) => one.name),
    dashboard,
  );
}
