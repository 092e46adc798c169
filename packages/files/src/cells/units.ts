const UNIT =
  /^(?:[°º] ?[CFK]?|℃|℉|[dD]eg ?[CFKT]?|%.{0,4}|‰|[kMGmµμunchd]?(?:V|A|W|Wh|VA|VAR|var|Ah|Hz|Pa|bar|g|m|l|L|s|N|Nm|J|Ω|Ohm|S|B|iB)|[CFK]|psi[ag]?|ppm|ppb|rpm|RPM|dB[Am]?|lux|lx|pH|min|h|t|in|ft|mi|mph|kn|gpm|cfm|mmHg|inHg|NTU|RH|V[AD]C|Volts?|Amps?|units?)(?:[²³23]|\^\d)?(?:\/[\w²³^]{1,5})?$/;
const PREFIXES: Record<string, number> = { G: 1e9, M: 1e6, k: 1e3, m: 1e-3, µ: 1e-6, μ: 1e-6, n: 1e-9 };

export function isUnit(text: string): boolean {
  return UNIT.test(text);
}

/** The unit in a column name such as `Flow [l/s]`, `Temp (°C)` or `Temp, °C (serial 1)`. */
export function unitInName(name: string): string | undefined {
  const square = /(?<!^)\[([^\]]{1,16})\]/.exec(name)?.[1].trim();
  if (square && !/^\d+$/.test(square)) return square;
  return name
    .split(/[(),]/)
    .slice(1)
    .map((part) => part.trim())
    .find(isUnit);
}

export function withoutUnit(name: string): string {
  return name.split(/[[(,]/, 1)[0].trimEnd() || name;
}

/** What to multiply by to go from `kW` to `W`; NaN when the units differ by more than a prefix. */
export function unitFactor(from: string, to: string): number {
  if (from === to) return 1;
  const readings = (unit: string) => [
    { base: unit, factor: 1 },
    ...(unit.length > 1 && unit[0] in PREFIXES ? [{ base: unit.slice(1), factor: PREFIXES[unit[0]] }] : []),
  ];
  for (const source of readings(from)) {
    const target = readings(to).find(({ base }) => base === source.base);
    if (target) return source.factor / target.factor;
  }
  return NaN;
}
