// @ts-check
// Holds a head's quantiles in WebAssembly to those of the exact model. Arguments: the module, the head, the predictions.
import { readFileSync } from "node:fs";

/** @typedef {{memory: WebAssembly.Memory, reserve: (length: number) => number, quantile: (...numbers: number[]) => number}} Served */

const [module, head, table] = process.argv.slice(2).map((path) => readFileSync(path));
const served = /** @type {Served} */ ((await WebAssembly.instantiate(module)).instance.exports);
const start = served.reserve(head.length);
new Uint8Array(served.memory.buffer, start, head.length).set(head);

const [names, ...rows] = table.toString().trim().split("\n").map((line) => line.split(","));
let [miss, width] = [0, 0];
for (const row of rows) {
  /** @type {(name: string) => number} */
  const cell = (name) => Number(row[names.indexOf(name)]);
  for (const level of [0.05, 0.5, 0.95]) {
    miss += Math.abs(served.quantile(cell("estimate"), cell("hour"), level) - cell(`q_${level}`)) / 3;
  }
  width += cell("q_0.95") - cell("q_0.05");
}
console.log(`on ${rows.length} rows, WebAssembly's quantiles are ${((100 * miss) / width).toFixed(3)}% of the width from the model's`);
process.exitCode = miss / width < 0.005 ? 0 : 1;
