/** Something the user gave cannot be used. The message names the file, the value and the way out. Exit status 2. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** The likelihood or the prior transform misbehaved. The message names the point. Exit status 1. */
export class LikelihoodError extends Error {
  override readonly name = "LikelihoodError";
}

/** The run cannot go on for a reason outside its input, such as a full disk or lost workers. Exit status 1. */
export class RunError extends Error {
  override readonly name = "RunError";
}

/** The run was stopped before it had any result. If it has a folder, it can be resumed. */
export class StoppedError extends Error {
  override readonly name = "StoppedError";

  constructor(
    message: string,
    readonly folder?: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs `work`, and puts `where` (a file, a key) in front of the message of any InputError that it throws. */
export function withErrorPrefix<T>(where: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${where}: ${error.message}`) : error;
  }
}
