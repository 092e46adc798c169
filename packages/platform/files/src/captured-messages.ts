import { FileContext } from './context.ts';
import { openBytes } from './formats/bytes.ts';
import { isJson, jsonValuesOf } from './formats/json.ts';
import { isMessage, isObject } from './formats/json-shapes.ts';
import { tryJson } from './formats/json-values.ts';
import { openText, splitLines, type Text } from './formats/text.ts';
import type { ReadOptions, Source } from './options.ts';

const MAX_MESSAGES = 20_000;
/** What `mosquitto_sub -v` prints: a topic of several levels, a space and the payload. */
const TOPIC_LINE = /^([^\s,;"{}[\]]*\p{L}[^\s,;"{}[\]]*\/[^\t,;"{}[\]]*?) +([[{"].*|\S+)$/u;

export interface CapturedMessage {
  topic?: string;
  /** Parsed, if it is JSON. */
  payload: unknown;
  arrivalMs?: number;
}

export function payloadOf(text: string): unknown {
  return (/^\s*[[{"]/.test(text) ? tryJson(text) : undefined) ?? text.trim();
}

/** The first messages of a capture. Undefined for any other file, such as a table or an API's answer. */
export async function readCapturedMessages(
  source: Source,
  options: ReadOptions,
): Promise<CapturedMessage[] | undefined> {
  const context = new FileContext(source, options);
  const bytes = await openBytes(source, context);
  let text: Text;
  try {
    text = openText(bytes, context);
  } catch {
    return undefined;
  }
  return isJson(text.head) ? jsonMessages(text, context) : topicLines(text, context);
}

async function topicLines(text: Text, context: FileContext): Promise<CapturedMessage[] | undefined> {
  const messages: CapturedMessage[] = [];
  let others = 0;
  for await (const { lines } of splitLines(text, context)) {
    for (const line of lines.map((one) => one.trim()).filter(Boolean)) {
      const [, topic, payload] = TOPIC_LINE.exec(line) ?? [];
      if (topic) messages.push({ topic, payload: payloadOf(payload) });
      else others++;
    }
    if (others > messages.length || messages.length >= MAX_MESSAGES) break;
  }
  return messages.length > others ? messages : undefined;
}

async function jsonMessages(text: Text, context: FileContext): Promise<CapturedMessage[] | undefined> {
  const objects: Record<string, unknown>[] = [];
  for await (const chunk of jsonValuesOf(text, context).values()) {
    objects.push(...chunk.values.flat().filter(isObject).slice(0, MAX_MESSAGES));
    if (objects.length >= MAX_MESSAGES) break;
  }
  if (objects.length === 0) return undefined;
  // As `mosquitto_sub -F %j` and MQTT clients' exports write them.
  if (objects.every(({ topic, payload }) => typeof topic === 'string' && payload !== undefined))
    return objects.map(({ topic, payload }) => ({
      topic: topic as string,
      payload: typeof payload === 'string' ? payloadOf(payload) : payload,
    }));
  return objects.every(isMessage) ? objects.map((payload) => ({ payload })) : undefined;
}
