export type Section = Record<string, string | number | boolean>;

export function ini(sections: Record<string, Section>): string {
  return Object.entries(sections)
    .flatMap(([title, section]) => [
      `[${title}]`,
      ...Object.entries(section).map(([name, value]) => `${name} = ${value}`),
      "",
    ])
    .join("\n");
}
