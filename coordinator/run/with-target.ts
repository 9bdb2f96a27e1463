import { Notices } from "../../shared/notices.js";
import type { RunOptions } from "./options.js";
import type { RunRequest } from "./request.js";
import type { RunTarget } from "./target.js";

/** Loads a target, passes `use` the request to run it, and closes the problem afterwards. */
export async function withTarget<Extra extends object, Value>(
  options: RunOptions,
  load: (notices: Notices) => Promise<RunTarget<Extra>>,
  use: (request: RunRequest<Extra>) => Promise<Value>,
): Promise<Value> {
  const askedAt = performance.now();
  const notices = new Notices();
  const loaded = await load(notices);
  const { problem } = loaded;
  // A region that is given as an option exists only in this process.
  const target =
    typeof options.region === "object"
      ? { ...loaded, problem: Object.assign(problem, { region: options.region }), makePayload: undefined }
      : loaded;
  try {
    return await use({ target, options, notices: notices.all, askedAt });
  } finally {
    await problem.close?.();
  }
}
