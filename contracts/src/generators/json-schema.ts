import { z } from 'zod';
import { Alert } from '../alerts/alerts.ts';
import { Delivery, Message } from '../alerts/deliveries.ts';
import { Silence } from '../alerts/silences.ts';
import { WorkOrder } from '../alerts/work-orders.ts';
import { InferenceError } from '../models/inference.ts';
import { ModelSummary, ModelVersion } from '../models/models.ts';
import { Prediction } from '../models/predictions.ts';
import { Run, RunSummary, Score } from '../models/scores.ts';
import { DeadLetter } from '../readings/readings.ts';
import { Problem, TAKE_TEXT } from '../scalars.ts';

export type Json = Record<string, unknown>;

/** Schemas that several routes return. Generated clients get a named type for each. */
const NAMED = {
  Alert,
  DeadLetter,
  Delivery,
  InferenceError,
  ModelSummary,
  ModelVersion,
  Prediction,
  Problem,
  Run,
  RunSummary,
  Score,
  Silence,
  WebhookMessage: Message,
  WorkOrder,
};
export type SchemaName = keyof typeof NAMED;

export function jsonSchema(schema: z.core.$ZodType, io: 'input' | 'output'): Json {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}

export function referenceTo(name: SchemaName): Json {
  return { $ref: `#/components/schemas/${name}` };
}

/** The JSON Schema of a response, for a document that has `namedSchemas` as its components. */
export function outputSchema(schema: z.core.$ZodType): Json {
  return withReferences(jsonSchema(schema, 'output')) as Json;
}

export function namedSchemas(): Record<string, unknown> {
  return mapValues(NAMED, (schema) => mapValues(jsonSchema(schema as z.ZodType, 'output'), withReferences));
}

let namesByText: Map<string, SchemaName> | undefined;

function withReferences(part: unknown): unknown {
  if (typeof part !== 'object' || part === null) return part;
  if (Array.isArray(part)) return part.map(withReferences);
  namesByText ??= new Map(
    Object.entries(NAMED).map(([name, schema]) => [JSON.stringify(jsonSchema(schema, 'output')), name as SchemaName]),
  );
  const name = namesByText.get(JSON.stringify(part));
  return name ? referenceTo(name) : mapValues(part, withReferences);
}

function mapValues(object: object, map: (value: unknown) => unknown): Json {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));
}

/** The JSON Schema of a YAML file, for editors to check it with. */
export function fileSchema(schema: z.ZodType, title: string): Json {
  const override = ({ zodSchema, jsonSchema: json }: { zodSchema: z.core.$ZodType; jsonSchema: Json }) => {
    // A key with nothing after it.
    if (zodSchema instanceof z.ZodPrefault && json.type === 'object') json.type = ['object', 'null'];
    if (TAKE_TEXT.has(zodSchema._zod.def)) json.type = [json.type, 'string'];
  };
  return { title, ...z.toJSONSchema(schema, { io: 'input', override }) };
}
