import { existsSync } from "node:fs";
import { InputError } from "../shared/errors.js";
import { identifyModule, loadModule } from "../shared/loading/problem-module.js";
import { decode, sha256 } from "../shared/protocol/codec.js";
import type { ProblemSource } from "../shared/protocol/handshake.js";
import type { WorkOrder } from "../shared/protocol/ticket.js";
import { NO_PROBLEM, type Problem } from "../shared/sampling/problem.js";
import type { FitDescription } from "../shared/xray/fit-description.js";
import type { Link } from "./link.js";

async function fetchSpectra(link: Link, source: Extract<ProblemSource, { kind: "spectra" }>): Promise<Problem> {
  const data = Buffer.allocUnsafe(source.bytes);
  for (let offset = 0; offset < source.bytes;) {
    link.send({ kind: "fetch", offset });
    const { bytes } = await link.receive("data");
    data.set(bytes, offset);
    offset += bytes.length;
  }
  if (sha256(data) !== source.sha256) throw new Error("the spectra arrived damaged");
  const { SpectralProblem } = await import("../shared/xray/spectral-problem.js");
  return new SpectralProblem(decode<FitDescription>(data));
}

function loadOwnCopy(source: Extract<ProblemSource, { kind: "module" }>, order: WorkOrder): Promise<Problem> {
  const path = order.problem ?? source.path;
  if (!existsSync(path))
    throw new InputError(`${path} is not on this machine. Copy it here, and give its path with --problem.`);
  const own = identifyModule(path, order.python ?? source.python);
  if (own.sha256 !== source.sha256)
    throw new InputError(`it has a different problem: ${path} is not the file that the run began with.`);
  if (order.problem === undefined && existsSync(source.folder)) process.chdir(source.folder);
  return loadModule(own);
}

/** A worker loads its problem once, however often it has to connect again. */
export class ProblemCache {
  private held?: { sha256: string; problem: Problem };

  constructor(private readonly order: WorkOrder) {}

  async obtain(link: Link, source: ProblemSource): Promise<Problem> {
    if (this.held?.sha256 === source.sha256 && this.held.problem.loss === undefined) return this.held.problem;
    await this.close();
    if (source.kind === "none") return NO_PROBLEM;
    const problem = await (source.kind === "module" ? loadOwnCopy(source, this.order) : fetchSpectra(link, source));
    this.held = { sha256: source.sha256, problem };
    return problem;
  }

  async close(): Promise<void> {
    await this.held?.problem.close?.();
    this.held = undefined;
  }
}
