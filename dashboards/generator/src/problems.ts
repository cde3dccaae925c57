// The problems of a cluster, a node or an instance: as a sentence, as a table, and as marks on the graphs.

import { ago } from "./looks.js";
import { marks } from "./page.js";
import type { Sentence } from "./panels.js";
import { inCluster, of } from "./promql.js";
import type { Table } from "./table.js";

/** `ganeti_problem`, and those that the rules find. */
const listed = (...matchers: string[]) =>
  `ganeti:problem:since_timestamp_seconds{${[inCluster, ...matchers].join(", ")}}`;

/** `lead` begins each sentence. */
export function sentences(lead: string, ...matchers: string[]): Sentence[] {
  const counted = (severity: string) =>
    `count_values("count", count(${listed(...matchers, `ganeti_severity="${severity}"`)}))`;
  return [
    ["bad", `${lead} needs a person. Critical problems: $1`, counted("critical"), "count"],
    ["doubtful", `${lead} has nothing critical. Warnings: $1`, counted("warning"), "count"],
    ["busy", `${lead} needs nobody. Notices: $1`, counted("info"), "count"],
  ];
}

/** The rules follow a scrape by up to one round. */
export const unlisted = (lead: string, reported: string): Sentence => [
  "doubtful",
  `${lead} has a problem that the rules have yet to list`,
  reported,
];

/** An exporter that lists no problems has not said that it has none. */
export const judging = of("ganeti_problems");

const severities: [string, string, string][] = [
  ["critical", "Critical", "red"],
  ["warning", "Warning", "orange"],
  ["info", "Notice", "blue"],
];

/** `known` are the labels that are the same in all rows. */
export function problems(known: string[], ...matchers: string[]): Table {
  const ranked = severities.reduce(
    (expr, [severity], rank) => `label_replace(${expr}, "rank", "${rank + 1}", "ganeti_severity", "${severity}")`,
    listed(...matchers),
  );
  // A node's own problem comes before those of its instances, which it often explains.
  const ordered = `label_replace(label_join(${ranked}, "rank", "", "rank", "instance_name"), "rank", "$1+", "rank", "([1-3]).+")`;
  const words = Object.fromEntries(
    severities.flatMap(([, word, colour], rank) =>
      ["", "+"].map((end): [string, [string, string]] => [`${rank + 1}${end}`, [word, colour]]),
    ),
  );
  const labels: Table["labels"] = {
    rank: ["Severity", { words, width: 85 }],
    ganeti_message: "Cause",
    ganeti_node: ["Node", { width: 170 }],
    instance_name: ["Instance", { width: 210 }],
    ganeti_kind: ["Runbook", { width: 190 }],
  };
  return {
    labels: Object.fromEntries(Object.entries(labels).filter(([label]) => !known.includes(label))),
    figures: { Since: [ago, `${ordered} * 1000`] },
    order: ["Severity", "Since"],
    otherwise: "No problem is reported",
    description:
      "From ganeti_problem and the rules. A notice is routine work, the effect of another problem, or muted.",
  };
}

export const alerts = (...matchers: string[]) =>
  marks(
    "Alerts",
    "red",
    "alertname",
    "ganeti_subject",
    `ALERTS{${['alertstate="firing"', inCluster, ...matchers].join(", ")}}`,
  );
