// What all dashboards share: variables, selectors, links and layout.

import type { Builder } from "@grafana/grafana-foundation-sdk/cog";
import {
  type Dashboard,
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
  DatasourceVariableBuilder,
  type Panel,
  QueryVariableBuilder,
  RowBuilder,
  VariableRefresh,
  VariableSort,
} from "@grafana/grafana-foundation-sdk/dashboard";

/** A reference that Grafana fills in. */
export const variable = (name: string) => `\${${name}}`;

export const datasource = { type: "prometheus", uid: variable("datasource") };

export const inCluster = 'cluster="$cluster"';
export const onNode = `${inCluster}, node="$node"`;
export const onNodes = `${inCluster}, node=~"$node"`;
export const ofInstance = `${inCluster}, instance_name="$instance"`;

/** A series of the master's, without the labels that change with a master failover. */
export const fromMaster = (labels: string, series: string) => `max by (${labels}) (${series})`;

function choice(name: string, label: string, query: string): QueryVariableBuilder {
  return new QueryVariableBuilder(name)
    .label(label)
    .datasource(datasource)
    .query(query)
    .definition(query)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalAsc);
}

export const chooseNode = () => choice("node", "Node", `label_values(ganeti_exporter_build_info{${inCluster}}, node)`);
export const chooseNodes = () => chooseNode().multi(true).includeAll(true).allValue(".*");
export const chooseInstance = () =>
  choice("instance", "Instance", `label_values(ganeti_instance_status_code{${inCluster}}, instance_name)`);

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
  return /^node$|node_name$/.test(label) ? [drillDown("node", value)] : [];
}

interface Page {
  name: string;
  title: string;
  description: string;
  from?: string;
  variables?: QueryVariableBuilder[];
  /** The panels of each row, by its title. Their widths add up to 24 on every line. */
  rows: Record<string, Builder<Panel>[]>;
}

export function page({ name, title, description, from = "now-6h", variables = [], rows }: Page): Dashboard {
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
      choice("cluster", "Cluster", "label_values(ganeti_exporter_build_info, cluster)"),
      ...variables,
    ]);
  for (const [row, panels] of Object.entries(rows)) {
    builder.withRow(new RowBuilder(row));
    for (const panel of panels) {
      builder.withPanel(panel);
    }
  }
  const dashboard = builder.build();
  for (const [index, panel] of (dashboard.panels ?? []).entries()) {
    panel.id = index + 1;
    if (panel.gridPos && panel.gridPos.x + panel.gridPos.w > 24) {
      throw new Error(`${title}: the panel "${panel.title}" does not fit on its line`);
    }
  }
  return dashboard;
}
