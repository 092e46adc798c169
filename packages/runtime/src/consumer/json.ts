import type { z } from 'zod';

/** For a topic whose messages are JSON of one schema. */
export function jsonCodec<Schema extends z.ZodType>(schema: Schema) {
  return {
    encode: (message: z.input<Schema>): Buffer => Buffer.from(JSON.stringify(message)),
    decode: (value: Buffer): z.output<Schema> => schema.parse(JSON.parse(value.toString())),
  };
}
