import { createStore } from './store.ts';

export interface Preferences {
  theme: string;
  zone: string;
  /** Recorded with each action, as the operator states it. */
  name: string;
}

const DEFAULTS: Preferences = { theme: 'system', zone: 'local', name: '' };
const NAMES = Object.keys(DEFAULTS) as (keyof Preferences)[];
const darkSystem = matchMedia('(prefers-color-scheme: dark)');

function load() {
  const chosen = { ...DEFAULTS };
  for (const name of NAMES) chosen[name] = localStorage.getItem(`portent.${name}`) ?? chosen[name];
  const isDark = chosen.theme === 'system' ? darkSystem.matches : chosen.theme === 'dark';
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  const timeZone = chosen.zone === 'utc' ? 'UTC' : Intl.DateTimeFormat().resolvedOptions().timeZone;
  return { ...chosen, isDark, timeZone };
}

const store = createStore(load());
darkSystem.addEventListener('change', () => store.set(load()));
addEventListener('storage', () => store.set(load()));

export const usePreferences = store.useValue;

export function savePreferences(chosen: Preferences): void {
  for (const name of NAMES) localStorage.setItem(`portent.${name}`, chosen[name]);
  store.set(load());
}

export function forgetName(): void {
  localStorage.removeItem('portent.name');
  store.set(load());
}

export function actor(): string | undefined {
  return store.get().name || undefined;
}
