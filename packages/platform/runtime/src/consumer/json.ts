import { z } from 'zod';

/** For a topic whose messages are JSON of one schema. */
export function jsonCodec<Schema extends z.ZodType>(schema: Schema) {
  let compiled: Schema | undefined;
  return {
    encode: (message: z.input<Schema>): Buffer => Buffer.from(JSON.stringify(message)),
    decode(value: Buffer): z.output<Schema> {
      compiled ??= z.compile(schema);
      return compiled.parse(JSON.parse(value.toString()));
    },
  };
}

/** A third of Kafka's default limit, since a character can take three bytes. */
const MAX_MESSAGE_CHARACTERS = 300_000;

/** Splits a list, in order, into parts that each fit one message. */
export function inMessages<Item>(items: Item[]): Item[][] {
  const parts: Item[][] = [];
  let characters = MAX_MESSAGE_CHARACTERS;
  for (const item of items) {
    const size = JSON.stringify(item).length + 1;
    if (characters + size > MAX_MESSAGE_CHARACTERS) {
      parts.push([]);
      characters = 0;
    }
    parts[parts.length - 1].push(item);
    characters += size;
  }
  return parts;
}
