import { Cron } from 'croner';
import type { Schedule } from './types.ts';

export const CRON = 'a cron line of five fields, such as "0 * * * *"';

export function parseCron(text: string, timezone?: string): Schedule | null {
  if (!/^(@\w+|\S+(\s+\S+){4})$/.test(text.trim())) return null;
  try {
    const cron = new Cron(text, timezone ? { timezone } : { utcOffset: 0 });
    const next = (afterMs: number) => cron.nextRun(new Date(afterMs))?.getTime() ?? Number.POSITIVE_INFINITY;
    return Number.isFinite(next(0)) ? { text, next } : null;
  } catch {
    return null;
  }
}
