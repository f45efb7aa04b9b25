/** A failure that the user can mend. The message says how, and is shown without a stack trace. */
export class CommandError extends Error {
  override readonly name: string = "CommandError";
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
