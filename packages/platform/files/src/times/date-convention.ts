import type { DateOrder } from '../options.ts';

/** Dates with dots are day first wherever they are used, and those with slashes hardly ever start with a short year. */
export function byConvention(orders: DateOrder[], separator: string): DateOrder[] {
  if (separator === '.' && orders.includes('dmy')) return ['dmy'];
  return separator === '/' && orders.length > 1 ? orders.filter((order) => order !== 'ymd') : orders;
}
