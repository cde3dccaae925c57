// Tables, which are either as long as their box or whole.

import { TableCellDisplayMode, type TableCellOptions } from "@grafana/grafana-foundation-sdk/common";
import { PromQueryFormat } from "@grafana/grafana-foundation-sdk/prometheus";
import { PanelBuilder } from "@grafana/grafana-foundation-sdk/table";
import { type Look, properties } from "./looks.js";
import { datasource, linkOf } from "./page.js";
import { query, refId } from "./panels.js";

export interface Table {
  /** A heading for each label to show, or a heading and a look. */
  labels: Record<string, string | [string, Look]>;
  /** A look and a query for each further heading. Rows are joined on the labels that all queries share. */
  figures: Record<string, [Look, string]>;
  /** For labels that no figure has. */
  rows?: string;
  /** Headings, of which the first decides. With a minus, the largest comes first. */
  order: string[];
  /** In place of no rows. */
  otherwise: string;
  description?: string;
}

const pixels = { row: 36, frame: 58, gridRow: 38, gridGap: 8, figure: 100, narrowest: 60 };

function build(title: string, { labels, figures, rows, order, otherwise, description }: Table): PanelBuilder {
  const exprs = [...Object.values(figures).map(([, expr]) => expr), ...(rows ? [rows] : [])];
  // Grafana tells the values of several queries apart by their refId.
  const valueField = (index: number) => (exprs.length > 1 ? `Value #${refId(index)}` : "Value");
  const columns: [field: string, heading: string, look?: Look][] = [
    ...Object.entries(labels).map(([label, one]): [string, string, Look?] =>
      typeof one === "string" ? [label, one] : [label, ...one],
    ),
    ...Object.entries(figures).map(([heading, [look]], index): [string, string, Look] => [
      valueField(index),
      heading,
      { width: pixels.figure, ...look },
    ]),
  ];
  const panel = new PanelBuilder()
    .title(title)
    .datasource(datasource)
    .targets(exprs.map((expr, index) => query(expr, index).instant().format(PromQueryFormat.Table)))
    .withTransformation({ id: "merge", options: {} })
    .withTransformation({ id: "filterFieldsByName", options: { include: { names: columns.map(([field]) => field) } } })
    .withTransformation({
      id: "organize",
      options: {
        indexByName: Object.fromEntries(columns.map(([field], index) => [field, index])),
        renameByName: Object.fromEntries(columns.map(([field, heading]) => [field, heading])),
      },
    })
    .minWidth(pixels.narrowest)
    .noValue(otherwise)
    .span(12);
  if (description) {
    panel.description(description);
  }
  // The transformation takes one field, and keeps the order of equal rows.
  for (const key of [...order].reverse()) {
    const sort = [{ field: key.replace(/^-/, ""), desc: key.startsWith("-") }];
    panel.withTransformation({ id: "sortBy", options: { sort } });
  }
  const coloured: TableCellOptions = { type: TableCellDisplayMode.ColorText };
  for (const [field, heading, look] of columns) {
    const links = linkOf(field, "__value.raw").map((link) => link.build());
    panel.overrideByName(heading, [
      // An empty cell is not an empty table.
      { id: "noValue", value: "-" },
      ...(links.length ? [{ id: "links", value: links }] : []),
      ...(look?.width ? [{ id: "custom.width", value: look.width }] : []),
      ...(look?.wraps ? [{ id: "custom.wrapText", value: true }] : []),
      ...(look && !links.length ? [...properties(look), { id: "custom.cellOptions", value: coloured }] : []),
    ]);
  }
  return panel;
}

/** The first rows, in a box that they fit without scrolling. */
export function first(count: number, title: string, table: Table): PanelBuilder {
  const height = pixels.frame + (count + 1) * pixels.row;
  return build(title, table)
    .withTransformation({ id: "limit", options: { limitField: count } })
    .height(Math.ceil((height + pixels.gridGap) / pixels.gridRow));
}

/** All rows, to scroll through, sort and filter. */
export const whole = (title: string, table: Table) => build(title, table).filterable(true).span(24).height(16);
