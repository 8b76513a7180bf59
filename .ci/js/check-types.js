// Checks the JSDoc types of static/, but for the scripts in exempt.json, which are older than this check.
// TypeScript also checks whatever a script imports, so the exempt ones are dropped from its report, not from its input.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

import exempt from "./exempt.json" with { type: "json" };

const root = fileURLToPath(new URL("../..", import.meta.url));
const words = [".ci/js/node_modules/typescript/bin/tsc", "--project", ".ci/js", "--pretty", "false"];
const tsc = spawnSync(process.execPath, words, { cwd: root, encoding: "utf8", maxBuffer: Infinity });

// A message goes on over indented lines.
const messages = tsc.stdout.split(/\n(?=\S)/).filter((message) => message.trim());
// After a syntax error, in any script, TypeScript checks no types at all.
const isExcused = (message) => !/ error TS[18]\d{3}:/.test(message) && exempt.some((path) => message.startsWith(`${path}(`));
const faults = messages.filter((message) => !isExcused(message));
const brokeDown = tsc.status !== 0 && (messages.length === 0 || tsc.stderr !== "");

if (faults.length > 0 || brokeDown) {
  console.error([...faults, tsc.stderr].join("\n").trim() || "TypeScript stopped without a message.");
  process.exit(1);
}
console.log("No type errors in JavaScript.");
