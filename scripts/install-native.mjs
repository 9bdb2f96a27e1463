// Builds the native kernel after an install or a build. This script always succeeds, since Rookery can use
// the WebAssembly kernel instead.
import { existsSync } from "node:fs";

const builder = new URL("../dist/shared/kernel/build-native.js", import.meta.url);

// In a fresh checkout npm runs this script before there is a dist/. The build that follows runs it again.
if (existsSync(builder)) {
  const fault = await import(builder.href).then(({ buildNative }) => buildNative().fault).catch(String);
  if (fault) console.error(`Rookery will use WebAssembly. There is no native kernel, as ${fault}.`);
}
