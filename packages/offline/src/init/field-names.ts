/** Leaves room for a suffix such as `_fraction` within the 64 characters of a name. */
const MAX_NAME_LENGTH = 40;
/** Words that mean something else in formulas or in YAML. */
const RESERVED = new Set(['and', 'or', 'not', 'if', 'true', 'false', 'null', 'time', 'pi']);

/** A name that formulas can use for each column: `Füllstand [m]` gives `fullstand`. */
export function fieldNames(columns: string[]): string[] {
  const short = columns.map((column) => identifier(column.split(/[[(,]/, 1)[0]) || identifier(column));
  const used = new Set<string>();
  return columns.map((column, at) => {
    const isShared = short.indexOf(short[at]) !== short.lastIndexOf(short[at]);
    const name = (isShared ? identifier(column) : short[at]) || String(at + 1);
    const base = /^\d/.test(name) || RESERVED.has(name) ? `sensor_${name}` : name;
    let unique = base;
    for (let copy = 2; used.has(unique); copy++) unique = `${base}_${copy}`;
    used.add(unique);
    return unique;
  });
}

function identifier(text: string): string {
  return text
    .replaceAll('ß', 'ss')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z]{2})([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .slice(0, MAX_NAME_LENGTH)
    .replace(/^_|_$/g, '');
}
