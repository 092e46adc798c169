import { quote } from '@portent/errors';
import { parseDeviceJson } from '@portent/text';
import type { FileContext } from '../context.ts';
import { MAX_JSON_DEPTH, MAX_JSON_VALUE_CHARACTERS, MIB } from '../limits.ts';
import { splitLines, type Text } from './text.ts';

export interface ValueChunk {
  values: unknown[];
  lines: number[];
  progress: number;
}

/** One value a line. A line that is not JSON stays as text, so that one bad line does not cost the file. */
export async function* lineValues(text: Text, context: FileContext): AsyncIterable<ValueChunk> {
  for await (const { lines, firstLine, progress } of splitLines(text, context)) {
    const chunk: ValueChunk = { values: [], lines: [], progress };
    for (const [at, line] of lines.entries()) {
      if (line.trim() === '' || /^(```|\/\/|#)/.test(line)) continue;
      chunk.values.push(tryJson(line.trimEnd().replace(/,$/, '')) ?? line);
      chunk.lines.push(firstLine + at);
    }
    yield chunk;
  }
}

/** The elements of a top-level array, or the top-level objects, each parsed as soon as its end is seen. */
export async function* documentValues(text: Text, isArray: boolean, context: FileContext): AsyncIterable<ValueChunk> {
  const outerDepth = isArray ? 1 : 0;
  let depth = 0;
  let line = 1;
  let startLine = 1;
  let inString = false;
  let isEscaped = false;
  let pending = '';
  for await (const { text: part, progress } of text.chunks()) {
    const chunk: ValueChunk = { values: [], lines: [], progress };
    let start = 0;
    for (let at = 0; at < part.length; at++) {
      const character = part[at];
      if (character === '\n') line++;
      if (inString) {
        inString = isEscaped || character !== '"';
        isEscaped = !isEscaped && character === '\\';
      } else if (character === '{' || character === '[') {
        if (depth++ === outerDepth) [start, startLine] = [at, line];
        if (depth > MAX_JSON_DEPTH) throw tooDeep(line, context);
      } else if (character === '}' || character === ']') {
        if (--depth < 0) throw context.errorAt(line, `The JSON has a ${quote(character)} too many.`);
        if (depth !== outerDepth) continue;
        const json = pending + part.slice(start, at + 1);
        const value = tryJson(json);
        if (value === undefined) throw context.errorAt(startLine, `This is not valid JSON: ${quote(json)}`);
        chunk.values.push(value);
        chunk.lines.push(startLine);
        pending = '';
      } else if (depth > outerDepth) inString = character === '"';
      else if (depth > 0 && !/[\s,]/.test(character)) {
        throw context.errorAt(
          line,
          `Expected an object for each reading, but found ${quote(part.slice(at, at + 20))}.`,
        );
      }
    }
    if (depth > outerDepth) pending += part.slice(start);
    if (pending.length > MAX_JSON_VALUE_CHARACTERS) {
      const advice = 'Save the readings as one array, or as NDJSON.';
      throw context.errorAt(
        startLine,
        `One JSON value is over ${MAX_JSON_VALUE_CHARACTERS / MIB} MiB. ${advice}`,
        'too-large',
      );
    }
    yield chunk;
  }
  if (depth > 0) throw context.errorAt(startLine, 'The JSON is cut short: a bracket is never closed.');
}

export function tooDeep(line: number, context: FileContext): Error {
  return context.errorAt(line, `The JSON is nested more than ${MAX_JSON_DEPTH} deep.`, 'too-large');
}

/** Undefined for text that is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return parseDeviceJson(text);
  } catch {
    return undefined;
  }
}
