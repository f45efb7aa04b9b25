export const EXIT_CODES = {
  failed: 1,
  usage: 2,
  refused: 3,
  missing: 4,
  unavailable: 5,
} as const;

export type FailureKind = keyof typeof EXIT_CODES;

/** A failure that the user can mend. The message says how, and is shown without a stack trace. */
export class CommandError extends Error {
  override readonly name: string = "CommandError";
  readonly kind: FailureKind;

  constructor(message: string, kind: FailureKind = "failed") {
    super(message);
    this.kind = kind;
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
