import { count, type Look, seconds } from "./looks.js";
import { jobs, reboots } from "./marks.js";
import { page } from "./page.js";
import { tiles, timeline } from "./panels.js";
import { maxBy, over, raw, summed } from "./promql.js";
import { first, type Table, whole } from "./table.js";

const inRange = (name: string, series: string) => `${name}(${summed(series)}[$__range])`;
const guests = "instance_name:ganeti_available:max";
const nodes = "node:ganeti_available:max";
/** The time for which `samples` stand. */
const time = (samples: string) => `(${samples}) * on () group_left () max(idelta(ganeti:now:seconds[$__range]))`;

const availability: Look = {
  unit: "percentunit",
  decimals: 3,
  width: 115,
  colours: ["red", [0.99, "orange"], [0.999, "green"]],
};
const span: Look = { ...seconds, width: 110 };

type Add = (expr: string, operator?: string) => string;

function figures(series: string, add: Add): Table["figures"] {
  const [up, known] = [add(inRange("sum_over_time", series)), add(inRange("count_over_time", series))];
  const recoveries = `${inRange("changes", series)} - ${inRange("resets", series)}`;
  return {
    // Rounded down, so that an outage never reads as 100 %.
    Available: [availability, `floor(${up} / ${known} * 1e5) / 1e5`],
    Up: [span, time(up)],
    Down: [span, time(`${known} - ${up}`)],
    Outages: [{ ...count, width: 90 }, add(`${recoveries} + 1 - ${inRange("last_over_time", series)}`)],
  };
}

function ofGuests(labels: Table["labels"], add: Add): Table {
  const counted = (series: string) => inRange("count_over_time", `instance_name:ganeti_${series}`);
  const both = `${counted("available:max")} + ${counted("planned_stop:info")}`;
  const known = `${both} or ${counted("available:max")} or ${counted("planned_stop:info")}`;
  const orZero = (expr: string) => `${expr} or (${known}) * 0`;
  return {
    labels,
    figures: {
      ...figures(guests, add),
      Longest: [span, add(orZero(inRange("max_over_time", "instance_name:ganeti_outage:seconds")), "max")],
      "One copy": [span, time(add(orZero(counted("one_copy:info"))))],
      Planned: [span, time(add(orZero(counted("planned_stop:info"))))],
      Unknown: [span, add(`clamp_min($__range_s - ${time(known)}, 0)`)],
    },
    order: ["-Down", Object.values(labels).join("")],
    otherwise: "Nothing is known of this period",
    description:
      "Available is the time up, over the time up and down. Planned stops and unknown time are neither. The time before an instance was made is unknown.",
  };
}

const byInstance = ofGuests(
  { instance_name: "Instance" },
  (expr, operator = "sum") => `${operator} by (instance_name) (${expr})`,
);
const owned = over("last_over_time", "[$__range]")(raw("ganeti_cluster_instance_owner_info"));
const owners = `topk by (instance_name) (1, ${maxBy("instance_name, owner", owned)})`;
const byOwner = ofGuests(
  { owner: "Owner" },
  (expr, operator = "sum") => `${operator} by (owner) ((${expr}) * on (instance_name) group_left (owner) ${owners})`,
);

const byNode: Table = {
  labels: { ganeti_node: "Node" },
  figures: figures(nodes, (expr) => `sum by (ganeti_node) (${expr})`),
  order: ["-Down", "Node"],
  otherwise: "Nothing is known of this period",
  description: "A node that is drained and away, or marked offline, is neither up nor down.",
};

const problem = "ganeti_kind, ganeti_subject, ganeti_node";
const listed = (severities: string) =>
  summed("ganeti:problem:since_timestamp_seconds", `ganeti_severity=~"${severities}"`);
// One that begins and ends between two steps shows too.
const present = (severity: string) =>
  `group by (${problem}) (${listed(severity)} or last_over_time(${listed(severity)}[$__interval]))`;
const longest = `topk(15, sum by (${problem}) (count_over_time(${listed("critical|warning")}[$__range] @ end())))`;
const all = (series: string) => figures(series, (expr) => `sum(${expr})`);
const named = (name: string, { Available, Down, Outages }: Table["figures"]): Table["figures"] =>
  Object.fromEntries(
    Object.entries({ Available, Down, Outages }).flatMap(([what, it]) =>
      it ? [[`${name}: ${what.toLowerCase()}`, it]] : [],
    ),
  );

export const uptime = page({
  name: "uptime",
  description: "How available was each instance, and what happened when?",
  about: "cluster",
  from: "now-30d",
  annotations: [jobs(), reboots()].map((marks) => ({ ...marks, enable: false })),
  rows: {
    "": [
      tiles("", "Nothing is known of this period", {
        ...named("Instances", all(guests)),
        ...named("Nodes", all(nodes)),
      }),
      first(8, "Instances, the eight that were down longest", byInstance).span(24),
      timeline(
        "Problems, the fifteen longest",
        { words: { 1: ["Warning", "orange"], 2: ["Critical", "red"] } },
        "{{ganeti_node}}, {{ganeti_subject}}: {{ganeti_kind}}",
        `(${present("critical")} * 2 or ${present("warning")}) and ${longest}`,
      )
        .noValue("None, in this period")
        .span(24)
        .height(12),
      first(5, "Owners, the five whose instances were down longest", {
        ...byOwner,
        otherwise: "No instance has an owner",
      }).span(15),
      first(5, "Nodes, the five that were down longest", byNode).span(9),
    ],
  },
  lists: [whole("All instances", byInstance), whole("All owners", byOwner), whole("All nodes", byNode)],
});
