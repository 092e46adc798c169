import { z } from 'zod';

/** Returns a request that may say who asks, and does not, the name of its key. */
export function withActor(schema: z.core.$ZodType | undefined, parsed: unknown, name: string | null): unknown {
  if (name === null || !takesActor(schema)) return parsed;
  const given = parsed as { actor?: string };
  return { ...given, actor: given.actor ?? name };
}

function takesActor(schema: z.core.$ZodType | undefined): boolean {
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) return takesActor(schema.unwrap());
  if (schema instanceof z.ZodUnion) return schema.options.every(takesActor);
  return schema instanceof z.ZodObject && 'actor' in schema.shape;
}
