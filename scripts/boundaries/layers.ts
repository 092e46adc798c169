// The layers of the workspace. A package may import from its own layer and from those below it.

export interface Layer {
  name: string;
  /** Matches the folders of its packages. */
  folders: RegExp;
  /** Its source may use no I/O, clock or environment. */
  isPure?: boolean;
  /** Its packages may not import each other. */
  isIsolated?: boolean;
}

/** From the bottom up. */
export const LAYERS: Layer[] = [
  { name: 'base', folders: /^packages\/base\//, isPure: true },
  { name: 'contracts', folders: /^contracts$/, isPure: true },
  { name: 'engine', folders: /^packages\/engine\/|^packages\/simulator$/, isPure: true },
  { name: 'client', folders: /^packages\/client$/ },
  { name: 'platform', folders: /^packages\/platform\// },
  { name: 'services and offline tools', folders: /^services\/|^packages\/offline$/, isIsolated: true },
  { name: 'server', folders: /^packages\/server$/ },
  { name: 'demo', folders: /^packages\/demo$/ },
  { name: 'user interfaces', folders: /^packages\/(cli|console)$/, isIsolated: true },
  { name: 'tests and scripts', folders: /^(test|bench|\.)$/ },
];

export function layerOf(folder: string): Layer | undefined {
  return LAYERS.find(({ folders }) => folders.test(folder));
}

/** Node's modules that only compute. */
export const PURE_BUILTINS = ['buffer', 'crypto', 'path', 'timers/promises', 'util'].map((name) => `node:${name}`);
