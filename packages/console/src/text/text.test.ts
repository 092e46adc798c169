import { expect, test } from 'vitest';
import { forThePage } from './errors.ts';
import { NONE, number, percent, precise } from './numbers.ts';
import { formatTime, relative } from './times.ts';
import { counted } from './words.ts';

test.each([
  [1.23456, '1.235'],
  [12345.6, '12,346'],
  [-0, '0'],
  [0.00001234, '1.23e-5'],
  [null, NONE],
])('the number %s reads %s', (value, text) => {
  expect(number(value)).toBe(text);
});

test('a share is never rounded to all or nothing', () => {
  expect([0, 0.00001, 0.125, 0.99999, 1].map(percent)).toEqual(['0%', '<0.1%', '12.5%', '>99.9%', '100%']);
});

test('a time has its zone, and its year if that is not this one', () => {
  expect(formatTime('2020-07-01T10:00:00Z', 'Europe/Berlin')).toBe('1 Jul 2020, 12:00:00 CEST');
});

test('a relative time uses a unit of which there are at least two', () => {
  const texts = [-30, -90 * 60, -3 * 3600, 3 * 86_400].map((seconds) => relative(seconds * 1000, 0));
  expect(texts).toEqual(['just now', '90\u00a0min ago', '3\u00a0h ago', 'in 3\u00a0d']);
});

test("counts take the plural of an entity kind's name", () => {
  const texts = [counted(1, 'pump'), counted(2, 'battery'), counted(2, 'gear_box'), counted(1000, 'press')];
  expect(texts).toEqual(['1 pump', '2 batteries', '2 gear boxes', '1,000 presses']);
});

test.each([
  [101_325.42, 0.5, '101,325.42'],
  [1000.25, 1, '1,000.25'],
  [12.3456, 50, '12.35'],
  [101_325.42, 0, '101,325'],
])('%d among values that are %d apart is %s', (value, spread, text) => expect(precise(value, spread)).toBe(text));

test.each([
  [
    'In the body: duration: expected a duration; starts_at: expected a time',
    'For: expected a duration; From: expected a time',
  ],
  [
    'match.sit: alerts have no label "sit". Did you mean "site"?',
    'Matcher sit: alerts have no label "sit". Did you mean "site"?',
  ],
  [
    'load has no released version. Push one with "portent models push --stage release".',
    'load has no released version.',
  ],
  ['There is no motor "x". A PUT here registers it.', 'There is no motor "x".'],
  [
    'It is blocked. To release it all the same, force it and give a reason.',
    'It is blocked. To release it all the same, force it and give a reason.',
  ],
])('the page shows the error %s', (message, shown) => expect(forThePage(message)).toBe(shown));
