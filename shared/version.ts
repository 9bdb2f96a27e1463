import { readFileSync } from "node:fs";
import { installedFile } from "./installation.js";

export const VERSION = (JSON.parse(readFileSync(installedFile("../package.json"), "utf8")) as { version: string })
  .version;
