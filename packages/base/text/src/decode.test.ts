import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decodeSettings, decodeText } from './decode.ts';

const file = (hex: string) => Buffer.concat([Buffer.from('version: 1\nname: '), Buffer.from(hex, 'hex')]);

test('settings in Windows-1252 are read', () => {
  expect(decodeSettings(file('4772f6df6520b043'), 'p.yaml')).toContain('Größe °C');
});

test.each([
  ['Windows-1251', 'cde0f1eef1'],
  ['Shift JIS', '837c83938376'],
  ['UTF-8 with a stray byte', 'c3b620eb'],
])('settings in %s are refused, and not garbled', (_, hex) => {
  expect(() => decodeSettings(file(hex), 'p.yaml')).toThrow('p.yaml:2: the text is neither UTF-8 nor Western');
});

test.each(['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'])(
  'JSON in %s is read, with or without a mark',
  (encoding) => {
    const text = '{"device": "Kühlraum på 2°C", "time": "2024-03-01T00:00:00Z", "x": 1}';
    for (const addBOM of [true, false]) expect(decodeText(iconv.encode(text, encoding, { addBOM }))).toBe(text);
  },
);
