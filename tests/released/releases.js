// The records of each release, which scripts/release/ wrote to tests/fixtures/release-VERSION/.
// A failure in this folder means that a user's program or stored run would break. Mend the code, never the record.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT } from "../helpers/environment.js";

const FIXTURES = join(ROOT, "tests/fixtures");

export const RELEASES = readdirSync(FIXTURES)
  .filter((name) => /^release-\d/.test(name))
  .map((name) => ({
    version: name.replace("release-", ""),
    path: (file) => join(FIXTURES, name, file),
    read: (file) => parse(readFileSync(join(FIXTURES, name, file), "utf8")),
  }));

/** The released items that the current list lacks. */
export const missingFrom = (current, released) => released.filter((item) => !current.includes(item));
