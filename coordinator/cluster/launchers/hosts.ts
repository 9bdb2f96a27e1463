import { InputError } from "../../../shared/errors.js";

export const MAX_WORKERS_PER_HOST = 1024;

export interface Host {
  /** The argument for ssh: "name" or "user@name". */
  readonly destination: string;
  readonly name: string;
  readonly workers: number;
}

/**
 * Parses --hosts, such as "a:16,user@b:16,c". A name may contain nothing that a shell or ssh would read as code or as
 * an option.
 */
export function parseHosts(hostList: string | readonly string[]): Host[] {
  const entries = [hostList].flat().flatMap((text) => String(text).split(","));
  return entries.map((entry) => {
    const match = /^(\w[\w.-]*@)?(?:(\w[\w.-]*)|\[([\da-f:]+)\])(?::(\d+))?$/i.exec(entry.trim());
    const workers = Number(match?.[4] ?? 1);
    if (!match || workers < 1 || workers > MAX_WORKERS_PER_HOST) {
      throw new InputError(
        `--hosts: ${JSON.stringify(entry)} is not a host name with 1 to ${MAX_WORKERS_PER_HOST} workers. Write it as in --hosts a:16,user@b:16.`,
      );
    }
    const name = match[2] ?? match[3];
    return { destination: (match[1] ?? "") + name, name, workers };
  });
}
