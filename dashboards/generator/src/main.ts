// Writes every dashboard into the directory that the first argument names.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { capacity } from "./capacity.js";
import { cluster } from "./cluster.js";
import { instance } from "./instance.js";
import { node } from "./node.js";
import { storage } from "./storage.js";
import { uptime } from "./uptime.js";
import { usage } from "./usage.js";

const directory = process.argv[2];
if (directory === undefined) {
  throw new Error("usage: node main.js DIRECTORY");
}
for (const [name, dashboard] of Object.entries({ cluster, node, instance, storage, capacity, usage, uptime })) {
  writeFileSync(join(directory, `${name}.json`), `${JSON.stringify(dashboard, null, 2)}\n`);
}
