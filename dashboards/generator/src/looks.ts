// How values are shown: units, words and colours.

import {
  type DynamicConfigValue,
  MappingType,
  SpecialValueMatch,
  ThresholdsConfigBuilder,
  ThresholdsMode,
  type ValueMapping,
} from "@grafana/grafana-foundation-sdk/dashboard";

export interface Look {
  /** One of Grafana's unit ids. */
  unit?: string;
  decimals?: number;
  /** Of its column, in pixels. */
  width?: number;
  /** Its column's text goes on in further lines. */
  wraps?: boolean;
  /** A word and a colour for each value. */
  words?: Record<string, [string, string]>;
  /** The colour of the lowest values, then each value from which another applies. */
  colours?: [string, ...[number, string][]];
}

export const bytes: Look = { unit: "bytes" };
export const bytesPerSecond: Look = { unit: "binBps" };
export const seconds: Look = { unit: "s" };
export const ratio: Look = { unit: "percentunit" };
export const packets: Look = { unit: "pps" };
export const operations: Look = { unit: "iops" };
export const number: Look = { unit: "short" };
export const count: Look = { unit: "locale", decimals: 0 };
export const used: Look = { ...ratio, decimals: 0, colours: ["green", [0.8, "orange"], [0.9, "red"]] };
export const faults: Look = { ...count, colours: ["green", [1, "red"]] };
export const cpus: Look = { unit: "none", decimals: 2 };
export const ago: Look = { unit: "dateTimeFromNow", width: 140 };
/** Fine up to `limit`, and bad from three times that. */
export const upTo = (look: Look, limit: number): Look => ({
  ...look,
  colours: ["green", [limit, "orange"], [3 * limit, "red"]],
});
export const timeLeft: Look = { ...seconds, colours: ["red", [7 * 86400, "orange"], [30 * 86400, "green"]] };

export const date: Look = { unit: "time:D MMM YYYY", width: 140 };
/** Ganeti's codes and each OR of them. The gravest bit gives the colour. */
export const status: Look = {
  width: 130,
  words: {
    0: ["OK", "green"],
    1: ["Repairing", "blue"],
    2: ["Unknown", "orange"],
    3: ["Unknown, repairing", "orange"],
    4: ["Failed", "red"],
    5: ["Failed, repairing", "red"],
    6: ["Failed, unknown", "red"],
    7: ["Failed, unknown, repairing", "red"],
  },
};

export const goodIfSet = (set: string, unset: string): Look => ({ words: { 1: [set, "green"], 0: [unset, "red"] } });

export const oddIfSet = (set: string, unset: string): Look => ({ words: { 1: [set, "orange"], 0: [unset, "green"] } });

export function wordMappings({ words }: Look): ValueMapping[] {
  const results = Object.entries(words ?? {}).map(([value, [text, color]], index) => [value, { text, color, index }]);
  return words ? [{ type: MappingType.ValueToText, options: Object.fromEntries(results) }] : [];
}

/** No value has no colour. */
export const mappings = (look: Look): ValueMapping[] => [
  ...wordMappings(look),
  { type: MappingType.SpecialValue, options: { match: SpecialValueMatch.Null, result: { color: "text" } } },
];

/** Without colours of its own a value is neutral, so that no data never looks healthy. */
export function thresholds({ colours = ["text"] }: Look): ThresholdsConfigBuilder {
  const [base, ...steps] = colours;
  return new ThresholdsConfigBuilder()
    .mode(ThresholdsMode.Absolute)
    .steps([{ value: null, color: base }, ...steps.map(([value, color]) => ({ value, color }))]);
}

/** For an override. */
export function properties(look: Look): DynamicConfigValue[] {
  const all = {
    unit: look.unit,
    decimals: look.decimals,
    mappings: mappings(look),
    thresholds: thresholds(look).build(),
  };
  return Object.entries(all).flatMap(([id, value]) => (value === undefined ? [] : [{ id, value }]));
}
