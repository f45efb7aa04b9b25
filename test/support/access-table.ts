/** Reads the table of who may do what from the text of docs/security.md. */
export function accessTable(
  markdown: string,
): { request: string; answers: Record<string, string> }[] {
  const cellsOf = (line: string) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll("`", ""));
  const [heading = "", , ...rows] =
    /^\| request \|.*(?:\n\|.*)+/m.exec(markdown)?.[0].split("\n") ?? [];
  const callers = cellsOf(heading).slice(1);
  return rows.map(cellsOf).map(([request = "", ...answers]) => ({
    request,
    answers: Object.fromEntries(callers.map((caller, index) => [caller, answers[index] ?? ""])),
  }));
}
