/** A failure that the user can mend. Its message is one line: the cause, then the fix. */
export class Problem extends Error {
  readonly exitStatus: number = 1;
}

/** The command was called wrongly. */
export class UsageProblem extends Problem {
  override readonly exitStatus = 2;
}

/** The `code` of a system or library error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const hasCode = error instanceof Error && 'code' in error && typeof error.code === 'string';
  return hasCode ? (error.code as string) : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The error that a library has wrapped in its own, or else the error itself. */
export function causeOf(error: unknown): unknown {
  return (error instanceof Error ? error.cause : undefined) ?? error;
}
