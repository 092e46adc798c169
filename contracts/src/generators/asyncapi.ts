import { TOPICS } from '../topics/topics.ts';
import { type Json, namedSchemas, referenceTo, type SchemaName } from './json-schema.ts';

const BY_ENTITY = { kafka: { key: { type: 'string', description: "The entity's id" } } };
const READING = { type: 'object', description: "With the stream's key, time and fields, as the project names them" };

const PUBLISHED: { topic: keyof typeof TOPICS; schema: SchemaName; description: string }[] = [
  { topic: 'alerts', schema: 'Alert', description: 'The whole alert, on every change' },
  { topic: 'scores', schema: 'Score', description: 'One score of a released version' },
  { topic: 'predictions', schema: 'Prediction', description: 'One prediction, for an event or of a run' },
  { topic: 'summaries', schema: 'RunSummary', description: 'What came of the models that were due together' },
  { topic: 'deadLetters', schema: 'DeadLetter', description: 'A message that a service could not use' },
];

/** The AsyncAPI 3.0 description of the public topics. */
export function asyncApiDocument(version: string): Json {
  const prefix = { description: 'PORTENT_TOPIC_PREFIX', default: 'portent' };
  const channels: Json = {
    ingest: {
      address: '{prefix}.ingest.{stream}',
      description: 'Written by you: a reading, or a list of them',
      parameters: { prefix, stream: { description: 'A stream of the project' } },
      messages: { Readings: { payload: { anyOf: [READING, { type: 'array', items: READING }] }, bindings: BY_ENTITY } },
    },
  };
  const operations: Json = { ingest: { action: 'receive', channel: { $ref: '#/channels/ingest' } } };
  for (const { topic, schema, description } of PUBLISHED) {
    const bindings = 'single' in TOPICS[topic] ? undefined : BY_ENTITY;
    const messages = { [schema]: { payload: referenceTo(schema), bindings } };
    channels[topic] = { address: `{prefix}.${TOPICS[topic].name}`, description, parameters: { prefix }, messages };
    operations[topic] = { action: 'send', channel: { $ref: `#/channels/${topic}` } };
  }
  return {
    asyncapi: '3.0.0',
    info: { title: 'Portent', version, license: { name: 'Apache-2.0' } },
    defaultContentType: 'application/json',
    channels,
    operations,
    components: { schemas: namedSchemas() },
  };
}
