// The panels that are no tables.

import {
  BigValueColorMode,
  BigValueGraphMode,
  BigValueTextMode,
  ReduceDataOptionsBuilder,
  SortOrder,
  TooltipDisplayMode,
  VisibilityMode,
  VizLegendOptionsBuilder,
  VizOrientation,
  VizTextDisplayOptionsBuilder,
  VizTooltipOptionsBuilder,
} from "@grafana/grafana-foundation-sdk/common";
import { FieldColorBuilder, FieldColorModeId } from "@grafana/grafana-foundation-sdk/dashboard";
import { DataqueryBuilder } from "@grafana/grafana-foundation-sdk/prometheus";
import { PanelBuilder as Stat } from "@grafana/grafana-foundation-sdk/stat";
import { PanelBuilder as StateTimeline } from "@grafana/grafana-foundation-sdk/statetimeline";
import { PanelBuilder as TimeSeries } from "@grafana/grafana-foundation-sdk/timeseries";
import { type Look, mappings, properties, thresholds, wordMappings } from "./looks.js";
import { datasource, linkOf } from "./page.js";
import { maxBy } from "./promql.js";

export const refId = (index: number) => String.fromCharCode(65 + index);
export const query = (expr: string, index = 0) =>
  new DataqueryBuilder().datasource(datasource).refId(refId(index)).expr(expr);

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

function stat(title: string): Stat {
  return shown(new Stat(), title, {})
    .thresholds(thresholds({}))
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .graphMode(BigValueGraphMode.None)
    .span(24);
}

/** Figures of now, side by side. One that is unknown takes no room, and `otherwise` stands for all of them. */
export function tiles(title: string, otherwise: string, figures: Record<string, [Look, string]>): Stat {
  const panel = stat(title)
    .targets(Object.entries(figures).map(([name, [, expr]], index) => query(expr, index).instant().legendFormat(name)))
    .textMode(BigValueTextMode.ValueAndName)
    .text(new VizTextDisplayOptionsBuilder().titleSize(14).valueSize(26))
    .orientation(VizOrientation.Vertical)
    .wideLayout(false)
    .colorMode(BigValueColorMode.Value)
    .noValue(otherwise)
    .height(title ? 4 : 3);
  for (const [index, [look]] of Object.values(figures).entries()) {
    panel.overrideByQuery(refId(index), properties(look));
  }
  return panel;
}

/** The value of a label, under its name. */
export function word(title: string, otherwise: string, label: string, expr: string): Stat {
  return stat(title)
    .withTarget(
      query(`topk(1, ${maxBy(label, expr)})`)
        .instant()
        .legendFormat(`{{${label}}}`),
    )
    .textMode(BigValueTextMode.Name)
    .text(new VizTextDisplayOptionsBuilder().valueSize(20))
    .noValue(otherwise)
    .height(3);
}

const moods = { plain: "#6e7079", good: "dark-green", busy: "dark-blue", doubtful: "dark-orange", bad: "dark-red" };

/** `$1` in the words stands for the expression's `label`. */
export type Sentence = [mood: keyof typeof moods, words: string, expr: string, label?: string];

/** The first sentence whose expression has a result. */
export function verdict(...sentences: Sentence[]): Stat {
  const say = ([mood, words, expr, label = ""]: Sentence) =>
    `label_replace(topk(1, group by (${label}) (${expr})) * ${Object.keys(moods).indexOf(mood)}, ` +
    `"words", "${words}", "${label}", "(.*)")`;
  const steps = Object.values(moods).map((colour, index): [number, string] => [index, colour]);
  return stat("")
    .withTarget(query(sentences.map(say).join(" or on () ")).instant().legendFormat("{{words}}"))
    .thresholds(thresholds({ colours: [moods.plain, ...steps.slice(1)] }))
    .textMode(BigValueTextMode.Name)
    .text(new VizTextDisplayOptionsBuilder().valueSize(24))
    .colorMode(BigValueColorMode.BackgroundSolid)
    .height(2);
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
    .axisSoftMax({ s: 0.005, percentunit: 0.05, binBps: 1024, pps: 5, iops: 5 }[look.unit ?? ""] ?? 1)
    .noValue("Nothing was reported")
    .span(12)
    .height(7);
}

/** States over time, a line for each series. */
export function timeline(title: string, look: Look, legend: string, expr: string): StateTimeline {
  // With its default colour scheme, thresholds, this panel would merge the states and ignore their words.
  // With a mapping for null, it would draw a gap as a state.
  return shown(new StateTimeline(), title, look)
    .mappings(wordMappings(look))
    .withTarget(query(expr).range().legendFormat(legend))
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.Fixed).fixedColor("text"))
    .dataLinks(linksOf(legend))
    .legend(new VizLegendOptionsBuilder().showLegend(false))
    .span(12)
    .height(7);
}
