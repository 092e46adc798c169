const UNIT =
  /^(?:[°º] ?[CFK]?|℃|℉|[dD]eg ?[CFKT]?|%.{0,4}|‰|[kMGmµμunchd]?(?:V|A|W|Wh|VA|VAR|var|Ah|Hz|Pa|bar|g|m|l|L|s|N|Nm|J|Ω|Ohm|S|B|iB)|[CFK]|psi[ag]?|ppm|ppb|rpm|RPM|dB[Am]?|lux|lx|pH|min|h|t|in|ft|mi|mph|kn|gpm|cfm|mmHg|inHg|NTU|RH|V[AD]C|Volts?|Amps?|units?|USD|EUR|GBP|CHF)(?:[²³23]|\^\d)?(?:\/[\w²³^]{1,5})?$/;
const PREFIXES: Record<string, number> = { G: 9, M: 6, k: 3, m: -3, µ: -6, μ: -6, n: -9 };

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

/** The power of ten that takes `kW` to `W`; NaN when the units differ by more than a prefix. */
export function unitPower(from: string, to: string): number {
  const fromPower = PREFIXES[from[0]] ?? NaN;
  const toPower = PREFIXES[to[0]] ?? NaN;
  if (from.slice(1) === to) return fromPower;
  if (from === to.slice(1)) return -toPower;
  return from.length > 1 && from.slice(1) === to.slice(1) ? fromPower - toPower : NaN;
}
