import { formatNumber, formatSpan, plainText } from '@portent/text';
import { expect, it } from 'vitest';
import { type ReportEntity, renderReport } from './page.ts';

function entity(id: string, values = [1, 2, 3]): ReportEntity {
  const points = values.map((value, row) => ({ startMs: row * 1000, endMs: row * 1000, min: value, max: value }));
  return { id, series: [{ name: id, unit: id, points }], scores: [], findings: [] };
}

function render(entities: ReportEntity[], text = 'Title'): string {
  return renderReport({ title: text, summary: [{ label: text, value: text }], notes: [text], entities });
}

it('keeps text from a file as text everywhere', () => {
  const text = '"><img src=x></title>';
  const findings = [
    { startMs: 0, endMs: null, severity: 'HIGH' as const, title: text, reasons: [text], series: [text] },
  ];
  const page = render([{ ...entity(text), findings }, entity('other')], text);
  expect(page).not.toContain('<img');
  expect(page).toContain('&#34;&#62;&#60;img src=x&#62;');
});

it('needs no script and loads nothing', () => {
  expect(render([entity('a')])).not.toMatch(/<script|<link|src=|url\(|@import|https?:/);
});

it('shades a finding where it lies, linked to its reasons', () => {
  const findings = [{ startMs: 500, endMs: 1000, severity: 'LOW' as const, title: 'Spike', reasons: ['It jumped.'] }];
  const page = render([{ ...entity('a'), findings }]);
  expect(page).toMatch(/style="left:25%;width:25%"[^>]*href="#e0f0"/);
  expect(page).toMatch(/id="e0f0"[\s\S]*It jumped\./);
});

it.each([[[]], [[5]], [[5, 5]], [[-1.7e308, 1.7e308]]])('draws %j with finite numbers', (values) => {
  expect(render([entity('a', values)])).not.toMatch(/NaN|Infinity|undefined/);
});

it('shows the gravest of too many entities, and says so', () => {
  const entities = Array.from({ length: 100 }, (_, index) => entity(`unit-${index}`));
  entities[99].findings.push({ startMs: 0, endMs: 1, severity: 'LOW', title: 'Spike', reasons: [] });
  const page = render(entities);
  expect(page).toContain('<section id="e0">\n<h2>unit-99</h2>');
  expect(page).toContain('Of 100 entities, the 24');
});

it('words numbers, spans and foreign text', () => {
  expect([
    formatNumber(1_000_000.123, 0.5),
    formatNumber(-19.34567, 4),
    formatNumber(123_456),
    formatNumber(0),
  ]).toEqual(['1000000.123', '-19.35', '123456', '0']);
  expect([formatSpan(93_784_000), formatSpan(61_200), formatSpan(20)]).toEqual(['1d2h', '1m1s', '20ms']);
  expect(plainText('a\x1b[2J\nb\u202e')).toBe('a\ufffd[2J b\ufffd');
});
