// Prints the digests of the WebAssembly module that is named on the command line, as its `main` would.
import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
for (let group = 0, digest; (digest = instance.exports.digest(group)) !== 0; group++) {
  console.log(String(digest >>> 0));
}
