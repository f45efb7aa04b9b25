export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}

/** Taken round by round, since a machine's speed drifts less within a round than between them. */
export function medianRatio(values: readonly number[], divisors: readonly number[]): number {
  return median(divisors.map((divisor, round) => (values[round] ?? 0) / divisor));
}
