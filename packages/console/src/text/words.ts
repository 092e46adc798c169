import { number } from './numbers.ts';

export const capital = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** `IN_PROGRESS` as "In progress". */
export const words = (name: string) => capital(name.toLowerCase().replaceAll('_', ' '));

export function plural(name: string): string {
  const noun = name.replaceAll('_', ' ');
  if (/[^aeiou]y$/.test(noun)) return `${noun.slice(0, -1)}ies`;
  if (/(ss|us|x|ch|sh)$/.test(noun)) return `${noun}es`;
  return noun.endsWith('s') ? noun : `${noun}s`;
}

export const counted = (count: number, noun: string) => `${number(count)} ${count === 1 ? noun : plural(noun)}`;
