import { Client } from '@portent/client';
import { forgetName } from '../shell/preferences.ts';

const KEY = 'portent.key';

export function storedKey(): string | undefined {
  return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? undefined;
}

export function keepKey(key: string, isRemembered: boolean): void {
  forgetKey();
  (isRemembered ? localStorage : sessionStorage).setItem(KEY, key);
}

export function signOut(): void {
  forgetKey();
  location.reload();
}

/** The name goes too, so that the next person's actions are not recorded under it. */
function forgetKey(): void {
  forgetName();
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

export function client(): Client {
  return new Client(location.origin, storedKey());
}
