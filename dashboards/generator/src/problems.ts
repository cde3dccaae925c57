// The problems of a cluster, a node or an instance: as a sentence, and as a table.

import { ago } from "./looks.js";
import type { Sentence } from "./panels.js";
import { copy, of, summed } from "./promql.js";
import type { Table } from "./table.js";

/** The kinds that no node reports, with their words. */
const found: Record<string, string> = {
  clock_differs: "The node's clock is far from the master's",
  drained_node_away: "The node is drained and empty, and has not come back",
  drbd_version_differs: "The nodes' versions of DRBD differ",
  exporter_replaying: "The exporter serves a recording, and not the live node",
  exporter_silent: "The node lives, and its exporter does not answer",
  file_differs: "A file that all nodes share differs between them",
  group_filling_up: "The node group runs out of memory or disk within weeks",
  instance_lost: "Its node is dead or marked offline",
  instance_restarting: "It keeps starting, and nobody has asked for it",
  instance_runs_twice: "It runs on two nodes at once",
  no_master: "No node is the master",
  node_not_scraped: "The node is online, and no target of Prometheus",
  node_rebooted: "The node has rebooted",
  node_silent: "The node does not answer, or keeps rebooting",
  os_differs: "An OS definition differs between nodes",
  pv_sizes_differ: "Physical volumes differ in size within a group",
  replication_down: "No DRBD device reaches a peer, although both nodes answer",
  storage_filling_up: "A directory or pool is full within days",
  two_masters: "Several nodes each take themselves for the master",
  vg_filling_up: "The volume group is full within days",
};

/** The nodes' problems, and the pending or firing alerts of the other kinds, with the time at which each began. */
function listed(...matchers: string[]): string {
  const ofRules = [`ganeti_kind=~"${Object.keys(found).join("|")}"`, ...matchers].map((matcher) =>
    matcher
      .replace("ganeti_severity", "severity")
      .replace('ganeti_topic="storage"', 'ganeti_kind=~"replication_down|vg_filling_up|storage_filling_up"'),
  );
  const worded = copy(summed("ALERTS_FOR_STATE", ...ofRules), "ganeti_message", "ganeti_kind");
  const row = "ganeti_node, instance_name, ganeti_kind, ganeti_subject, ganeti_severity, ganeti_message";
  const reported = summed("ganeti:problem:since_timestamp_seconds", ...matchers);
  return `min by (${row}) (${reported} or ${copy(worded, "ganeti_severity", "severity")})`;
}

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

const causes = Object.fromEntries(
  Object.entries(found).map(([kind, words]): [string, [string, string]] => [kind, [words, "text"]]),
);

/**
 * `known` are the labels that are the same in all rows. A cause is cut after `length` characters, with a mark, since
 * Grafana would cut it without one. With 0 it is whole, and wraps.
 */
export function problems(length: number, known: string[], ...matchers: string[]): Table {
  const ranked = severities.reduce(
    (expr, [severity], rank) => `label_replace(${expr}, "rank", "${rank + 1}", "ganeti_severity", "${severity}")`,
    listed(...matchers),
  );
  // A node's own problem comes before those of its instances, which it often explains.
  const ordered = `label_replace(label_join(${ranked}, "rank", "", "rank", "instance_name"), "rank", "$1+", "rank", "([1-3]).+")`;
  const marked = `label_replace(${ordered}, "ganeti_message", "$1…", "ganeti_message", "(?s)(.{${length}}).+")`;
  const words = Object.fromEntries(
    severities.flatMap(([, word, colour], rank) =>
      ["", "+"].map((end): [string, [string, string]] => [`${rank + 1}${end}`, [word, colour]]),
    ),
  );
  const labels: Table["labels"] = {
    rank: ["Severity", { words, width: 85 }],
    ganeti_message: ["Cause", { words: causes, wraps: !length }],
    ganeti_node: ["Node", { width: 170 }],
    instance_name: ["Instance", { width: 210 }],
    ganeti_kind: ["Runbook", { width: 190 }],
  };
  return {
    labels: Object.fromEntries(Object.entries(labels).filter(([label]) => !known.includes(label))),
    figures: { Since: [ago, `${length ? marked : ordered} * 1000`] },
    order: ["Severity", "Since"],
    otherwise: "No problem is reported",
    description:
      "From ganeti_problem and the rules. A notice is routine work, the effect of another problem, or muted.",
  };
}
