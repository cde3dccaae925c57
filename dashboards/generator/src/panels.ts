// The four kinds of panel that the dashboards are made of.

import {
  BigValueColorMode,
  BigValueGraphMode,
  BigValueTextMode,
  ReduceDataOptionsBuilder,
  SortOrder,
  TableCellDisplayMode,
  type TableCellOptions,
  TableSortByFieldStateBuilder,
  TooltipDisplayMode,
  VisibilityMode,
  VizLegendOptionsBuilder,
  VizTooltipOptionsBuilder,
} from "@grafana/grafana-foundation-sdk/common";
import {
  type DynamicConfigValue,
  FieldColorBuilder,
  FieldColorModeId,
  MappingType,
  SpecialValueMatch,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { DataqueryBuilder, PromQueryFormat } from "@grafana/grafana-foundation-sdk/prometheus";
import { PanelBuilder as Stat } from "@grafana/grafana-foundation-sdk/stat";
import { PanelBuilder as StateTimeline } from "@grafana/grafana-foundation-sdk/statetimeline";
import { PanelBuilder as Table } from "@grafana/grafana-foundation-sdk/table";
import { PanelBuilder as TimeSeries } from "@grafana/grafana-foundation-sdk/timeseries";
import { type Look, mappings, thresholds } from "./looks.js";
import { datasource, linkOf } from "./page.js";

const refId = (index: number) => String.fromCharCode(65 + index);
const query = (expr: string, index = 0) => new DataqueryBuilder().datasource(datasource).refId(refId(index)).expr(expr);

/** A series leads to the node or instance that its legend starts with. */
function linksOf(legend = "") {
  const label = /^\{\{(\w+)\}\}/.exec(legend)?.[1];
  return label ? linkOf(label, `__field.labels.${label}`) : [];
}

function shown<P extends Stat | StateTimeline | TimeSeries>(panel: P, title: string, look: Look): P {
  panel.title(title).datasource(datasource).mappings(mappings(look));
  if (look.unit) {
    panel.unit(look.unit);
  }
  if (look.decimals !== undefined) {
    panel.decimals(look.decimals);
  }
  return panel;
}

/** One figure, as it is now. */
export function stat(title: string, look: Look, expr: string): Stat {
  const noData = {
    type: MappingType.SpecialValue as const,
    options: { match: SpecialValueMatch.Null, result: { color: "text" } },
  };
  return shown(new Stat(), title, look)
    .withTarget(query(expr).instant())
    .mappings([...mappings(look), noData])
    .thresholds(thresholds(look))
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .graphMode(BigValueGraphMode.None)
    .colorMode(BigValueColorMode.Value)
    .span(4)
    .height(4);
}

/** Labels of a series, in place of its value. */
export function text(title: string, legend: string, expr: string): Stat {
  return stat(title, {}, expr)
    .targets([query(expr).instant().legendFormat(legend)])
    .textMode(BigValueTextMode.Name)
    .dataLinks(linksOf(legend));
}

/** `series` has a query for each legend. */
export function graph(title: string, look: Look, series: Record<string, string>): TimeSeries {
  return shown(new TimeSeries(), title, look)
    .targets(Object.entries(series).map(([legend, expr], index) => query(expr, index).range().legendFormat(legend)))
    .dataLinks(linksOf(Object.keys(series)[0]))
    .legend(new VizLegendOptionsBuilder().showLegend(true))
    .tooltip(new VizTooltipOptionsBuilder().mode(TooltipDisplayMode.Multi).sort(SortOrder.Descending))
    .showPoints(VisibilityMode.Never)
    .fillOpacity(10)
    .axisSoftMin(0)
    .span(12)
    .height(8);
}

/** States over time, a line for each series. */
export function timeline(title: string, look: Look, legend: string, expr: string): StateTimeline {
  // With its default colour scheme, thresholds, this panel would merge the states and ignore their words.
  return shown(new StateTimeline(), title, look)
    .withTarget(query(expr).range().legendFormat(legend))
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.Fixed).fixedColor("text"))
    .dataLinks(linksOf(legend))
    .span(12)
    .height(8);
}

function cell(look: Look): DynamicConfigValue[] {
  const colour: TableCellOptions = { type: TableCellDisplayMode.ColorText };
  const properties = {
    unit: look.unit,
    decimals: look.decimals,
    mappings: mappings(look),
    thresholds: thresholds(look).build(),
    "custom.cellOptions": colour,
  };
  return Object.entries(properties).flatMap(([id, value]) => (value === undefined ? [] : [{ id, value }]));
}

/**
 * `labels` has a heading for each label to show, and `figures` a look and a query for each further heading. Rows are
 * joined on the labels that all queries share, and sorted by the first figure. `rows` is for labels that no figure has.
 */
export function table(
  title: string,
  labels: Record<string, string>,
  figures: Record<string, [Look, string]>,
  rows?: string,
): Table {
  const exprs = [...Object.values(figures).map(([, expr]) => expr), ...(rows ? [rows] : [])];
  // Grafana tells the values of several queries apart by their refId.
  const valueField = (index: number) => (exprs.length > 1 ? `Value #${refId(index)}` : "Value");
  const headings = { ...labels, ...Object.fromEntries(Object.keys(figures).map((name, i) => [valueField(i), name])) };
  const fields = Object.keys(headings);
  const panel = new Table()
    .title(title)
    .datasource(datasource)
    .targets(exprs.map((expr, index) => query(expr, index).instant().format(PromQueryFormat.Table)))
    .withTransformation({ id: "merge", options: {} })
    .withTransformation({ id: "filterFieldsByName", options: { include: { names: fields } } })
    .withTransformation({
      id: "organize",
      options: { indexByName: Object.fromEntries(fields.map((name, i) => [name, i])), renameByName: headings },
    })
    .sortBy(
      Object.keys(figures)
        .slice(0, 1)
        .map((name) => new TableSortByFieldStateBuilder().displayName(name).desc(true)),
    )
    .filterable(true)
    .span(12)
    .height(8);
  for (const [label, heading] of Object.entries(labels)) {
    for (const link of linkOf(label, "__value.raw")) {
      panel.overrideByName(heading, [{ id: "links", value: [link.build()] }]);
    }
  }
  for (const [heading, [look]] of Object.entries(figures)) {
    panel.overrideByName(heading, cell(look));
  }
  return panel;
}
