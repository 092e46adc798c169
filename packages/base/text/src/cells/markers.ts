/** Spreadsheet errors such as `#VALUE!` and logger codes such as `#-1` start with `#`; `#3` may name a machine. */
const MISSING =
  /^(|#(-\d+|#*|[a-zà-ÿ/ ]+0?[!?]|n\/?[avd])|[-–—.*?_]+|[+-]?(nan|inf|infinity|∞|ovf|1\.#[a-z]+\d*)|n\.?[/ ]?[ad]\.?|nat|<na>|\\n|\(?null\)?|none|nil|missing|no ?data|unavailable|unknown|undefined|err|error|bad|invalid)$/i;

const BOOLEANS = new Map([
  ...['true', 'yes', 'on', 'open', 'running', 'wahr', 'vrai', 'verdadero', 'ja'].map((word) => [word, 1] as const),
  ...['false', 'no', 'off', 'closed', 'stopped', 'falsch', 'faux', 'falso', 'nein'].map((word) => [word, 0] as const),
]);

/** True for an empty cell, and for the ways in which programs write "no value". */
export function isMissing(cell: string | number): boolean {
  return typeof cell === 'number' ? !Number.isFinite(cell) : cell.length < 40 && MISSING.test(cell.trim());
}

/** 1 or 0 for words such as `true` and `off`; NaN for anything else. */
export function parseBooleanWord(cell: string | number): number {
  return typeof cell === 'string' && cell.length < 20 ? (BOOLEANS.get(cell.trim().toLowerCase()) ?? NaN) : NaN;
}
