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

/** What `of` selects. */
function scope(...matchers: string[]): QueryVariableBuilder[] {
  const series = `instance:ganeti_target:info{${[inCluster, ...matchers].join(", ")}}`;
  return [all("jobs", `label_values(${series}, job)`), all("targets", `label_values(${series}, instance)`)];
}

const chooseNode = () => choice("node", "Node", `label_values(${targets}, ganeti_node)`);
const instances = '{__name__=~"ganeti_instance_status_code|ganeti_cluster_instance_info", instance=~"$targets"}';

/** The variables of a dashboard that is about this. */
const subjects = {
  cluster: () => scope(),
  node: () => [chooseNode(), ...scope('ganeti_node="$node"')],
  nodes: () => [chooseNode().multi(true).includeAll(true).allValue(".*"), ...scope('ganeti_node=~"$node"')],
  instance: () => [...scope(), choice("instance", "Instance", `label_values(${instances}, instance_name)`)],
};

/** The address of a node that answers, and so can serve the runbooks. */
function runbooks(): QueryVariableBuilder {
  const living = `topk(1, ganeti_alert_boot_id{${inCluster}})`;
  const address = `label_replace(${living}, "instance", "$1:1815", "instance", "([^:]*)")`;
  return hidden("runbooks", `query_result(group by (instance) (${address}))`).regex('/instance="([^"]+)"/');
}

/** `value` is one of Grafana's data link variables. */
function drillDown(kind: "node" | "instance", value: string): DashboardLinkBuilder {
  const kept = ["datasource:queryparam", "cluster:queryparam", "__url_time_range"].map(variable).join("&");
  return new DashboardLinkBuilder(`Open the ${kind}`).url(`/d/ganeti-${kind}?var-${kind}=${variable(value)}&${kept}`);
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

/** Marks on the graphs, for as long as `series` is there. One that begins and ends between two steps shows too. */
export function marks(name: string, iconColor: string, title: string, text: string, series: string): Marks {
  const expr = `group by (${title}, ${text}) (${series} or max_over_time(${series}[$__interval]))`;
  return { name, iconColor, datasource, enable: true, expr, titleFormat: `{{${title}}}`, textFormat: `{{${text}}}` };
}

interface Page {
  name: string;
  title: string;
  description: string;
  from?: string;
  about: keyof typeof subjects;
  annotations?: Marks[];
  /** The panels of each row, by its title, which the first lacks. Their widths add up to 24 on every line. */
  rows: Record<string, Builder<Panel>[]>;
  /** Tables of any length, in a row that is closed at first. */
  lists: Builder<Panel>[];
}

export function page({
  name,
  title,
  description,
  from = "now-6h",
  about,
  annotations = [],
  rows,
  lists,
}: Page): Dashboard {
  const others = new DashboardLinkBuilder("Ganeti")
    .type(DashboardLinkType.Dashboards)
    .tags(["ganeti-exporter"])
    .includeVars(true)
    .keepTime(false);
  const builder = new DashboardBuilder(`Ganeti / ${title}`)
    .uid(`ganeti-${name}`)
    .description(description)
    .tags(["ganeti-exporter"])
    .tooltip(DashboardCursorSync.Crosshair)
    .time({ from, to: "now" })
    .refresh("1m")
    .link(others)
    .variables([
      new DatasourceVariableBuilder("datasource").label("Data source").type("prometheus"),
      choice("cluster", "Cluster", "label_values(instance:ganeti_target:info, ganeti_cluster)"),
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
      throw new Error(`${title}: the panel "${panel.title}" does not fit on its line`);
    }
  }
  return dashboard;
}
