import type { FileContext } from '../context.ts';
import { type Source, spell } from '../options.ts';
import { openBytes } from './bytes.ts';
import { openDelimited } from './delimited.ts';
import type { Grid } from './grid.ts';
import { isJson, openJson } from './json.ts';
import { openText } from './text.ts';

const UNSUPPORTED_STARTS = [
  ['d0cf11e0', 'an old (.xls) or password-protected workbook. Save it as xlsx or CSV'],
  ['25504446', 'a PDF document. Export the readings as CSV'],
  ['28b52ffd', 'packed with zstd. Unpack it first'],
  ['fd377a58', 'packed with xz. Unpack it first'],
  ['425a6839', 'packed with bzip2. Unpack it first'],
  ['377abcaf', 'a 7z archive. Unpack it first'],
];

/** The tables of a file: one, or a workbook's sheets. The content tells the format, never the name. */
export async function openGrids(source: Source, context: FileContext): Promise<Grid[]> {
  const bytes = await openBytes(source, context);
  if (bytes.head.length === 0) throw context.error('The file is empty.');
  const start = bytes.head.toString('hex', 0, 4);
  const unsupported = UNSUPPORTED_STARTS.find(([magic]) => magic === start);
  if (unsupported) throw context.error(`This is ${unsupported[1]}.`, 'unsupported');

  if (start === '504b0304') {
    context.place = 'row';
    noteUnused(['delimiter', 'encoding'], 'a workbook', context);
    return (await import('./xlsx.ts')).openWorkbook(bytes, context);
  }
  // "PAR1" could also begin a column name, but Parquet goes on with a byte that no name has.
  if (start === '50415231' && !(bytes.head[4] >= 0x20 || bytes.head[4] === 0x09)) {
    context.place = 'row';
    noteUnused(['delimiter', 'encoding', 'sheet'], 'Parquet', context);
    return [await (await import('./parquet.ts')).openParquet(bytes, context)];
  }
  const text = openText(bytes, context);
  if (/^\s*<(\?xml|!doctype|html|table)/i.test(text.head)) {
    throw context.error('This is an XML or HTML document. Export the readings as CSV or xlsx.', 'unsupported');
  }
  if (isJson(text.head)) {
    noteUnused(['delimiter', 'sheet'], 'JSON', context);
    return [await openJson(text, context)];
  }
  noteUnused(['sheet'], 'a text file', context);
  return [await openDelimited(text, context)];
}

/** This is a note and not an error, because one command may read files of several formats. */
function noteUnused(names: ('delimiter' | 'encoding' | 'sheet')[], format: string, context: FileContext): void {
  for (const name of names) {
    const value = context.options[name];
    if (value !== undefined) context.note(`${spell(context.options, name, value)} does not apply to ${format}.`);
  }
}
