// Checks that tablets, displays and the ranging console use nothing that the oldest supported browsers lack, by MDN's compatibility data.
// It follows each template that extends devices/base.html to its stylesheets, its scripts and their imports.
// Of the console it follows only the scripts: desk pages share stylesheets that older browsers may draw more plainly.
import { readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

import { scriptFaults, styleFaults } from "./compatibility.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const read = (/** @type {string} */ path) => readFileSync(join(root, path), "utf8");

// The check must be able to fail: each of these is missing from Safari 15.0.
const KNOWN_FAULTS = [
  ...["AbortSignal.timeout(1)", "structuredClone(1)", "[].at(-1)", "event.submitter", "new FormData(a, b)", "/(?<=a)b/"].map(scriptFaults),
  ...["a:has(b) {}", "a { height: 1dvh }", "a { overflow-wrap: anywhere }", "@layer a {}"].map(styleFaults),
];
if (KNOWN_FAULTS.some(({ faults }) => faults.length === 0)) throw new Error("The check missed a known fault.");

const pages = readdirSync(join(root, "templates"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".html"))
  .map((name) => read(join("templates", name)))
  .filter((text) => /\{% extends ["']devices\//.test(text));
const linked = [read("templates/devices/base.html"), ...pages].join().matchAll(/\{% static ['"](.+?\.(?:js|css))['"]/g);
const consoleScripts = [...read("templates/ranging/console.html").matchAll(/\{% static ['"](.+?\.js)['"]/g)];
if (consoleScripts.length === 0) throw new Error("The check found no script on the ranging console.");
const files = new Set([...linked, ...consoleScripts].map((match) => join("static", match[1])));

const report = [];
for (const file of files) {
  const { faults, imports } = (file.endsWith(".css") ? styleFaults : scriptFaults)(read(file));
  for (const path of imports) files.add(join(dirname(file), path));
  report.push(...faults.map((fault) => `${file}:${fault}`));
}

if (report.length > 0) {
  console.error(report.join("\n"));
  console.error("Do without it, guard it with ?., or add it to HARMLESS in .ci/js/compatibility.js with the reason.");
  process.exit(1);
}
console.log(`${files.size} scripts and stylesheets of tablets, displays and the ranging console suit the oldest supported browsers.`);
