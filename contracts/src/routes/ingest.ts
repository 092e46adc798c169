import { z } from 'zod';
import { TableInfo, TableReceipt } from '../features/tables.ts';
import { LineProtocolQuery } from '../readings/agents.ts';
import {
  AttributeChange,
  Cohort,
  Entity,
  EntityCountQuery,
  EntityCounts,
  EntityQuery,
  EntityReceipt,
  QuarantinedEntity,
} from '../readings/entities.ts';
import { DeadLetterEntry, ReadQuery, Receipt, Refusal, StreamInfo, UploadQuery } from '../readings/readings.ts';
import { InputRate } from '../readings/series.ts';
import { EntityId, PageQuery, pageOf, Text } from '../scalars.ts';
import { EVERYONE, OPERATORS, route, SENDERS, SENDERS_AND_PUBLISHERS, TABLES } from './route.ts';

const EntityParams = z.object({ entity: Text });
const DeadLetterParams = z.object({ id: z.guid() });
const TABLE_UPLOAD = { query: ReadQuery, consumes: TABLES, response: TableReceipt };
const LINE_PROTOCOL = { roles: SENDERS, query: LineProtocolQuery, consumes: ['text/plain'], status: 204 };

export const INGEST_ROUTES = {
  listStreams: route('ingest', 'GET /streams', 'The streams and the columns that they read', {
    roles: EVERYONE,
    query: PageQuery,
    response: pageOf(StreamInfo),
  }),
  sendReadings: route('ingest', 'POST /streams/{stream}/readings', 'Send readings, up to 32 MB, gzipped or not', {
    roles: SENDERS,
    params: z.object({ stream: Text }),
    query: UploadQuery,
    consumes: TABLES,
    status: 202,
    response: Receipt,
  }),
  writeLines: route('ingest', 'POST /write', 'Send line protocol, as to InfluxDB 1', {
    ...LINE_PROTOCOL,
    path: '/write',
  }),
  writeLinesV2: route('ingest', 'POST /api/v2/write', 'Send line protocol, as to InfluxDB 2', {
    ...LINE_PROTOCOL,
    path: '/api/v2/write',
  }),
  ping: route('ingest', 'GET /ping', "InfluxDB's check of the connection", {
    path: '/ping',
    isOpen: true,
    status: 204,
  }),
  remoteWrite: route('ingest', 'POST /write', 'Send samples by Prometheus remote write 1.0', {
    roles: SENDERS,
    consumes: ['application/x-protobuf'],
    status: 204,
  }),
  listRefusals: route('ingest', 'GET /streams/{stream}/refusals', 'The last ten messages that could not be used', {
    params: z.object({ stream: Text }),
    response: pageOf(Refusal),
  }),
  listInputRates: route('ingest', 'GET /input-rates', 'How many readings came to each stream, over the last hour', {
    query: PageQuery,
    response: pageOf(InputRate),
  }),
  listTables: route('ingest', 'GET /tables', 'The feature tables and labels, and the columns that they read', {
    roles: EVERYONE,
    query: PageQuery,
    response: pageOf(TableInfo),
  }),
  uploadFeatureRows: route('ingest', 'POST /features/{view}/rows', "Add or correct a feature table's rows", {
    roles: SENDERS_AND_PUBLISHERS,
    params: z.object({ view: Text }),
    ...TABLE_UPLOAD,
  }),
  uploadLabels: route('ingest', 'POST /labels/{name}', 'Add or correct labels', {
    roles: SENDERS_AND_PUBLISHERS,
    params: z.object({ name: Text }),
    ...TABLE_UPLOAD,
  }),
  listEntities: route('ingest', 'GET /entities/{entity}', 'List or search entities, by id', {
    params: EntityParams,
    query: EntityQuery,
    response: pageOf(Entity),
  }),
  countEntities: route('ingest', 'GET /entity-counts/{entity}', 'How many there are, in all and by an attribute', {
    params: EntityParams,
    query: EntityCountQuery,
    response: EntityCounts,
  }),
  uploadEntities: route('ingest', 'POST /entities/{entity}', 'Register entities or set their attributes, in bulk', {
    roles: OPERATORS,
    params: EntityParams,
    consumes: TABLES,
    response: EntityReceipt,
  }),
  putEntities: route('ingest', 'PUT /entities/{entity}', 'The same as POST', {
    roles: OPERATORS,
    params: EntityParams,
    consumes: TABLES,
    response: EntityReceipt,
  }),
  getEntity: route('ingest', 'GET /entities/{entity}/{id}', 'One entity', {
    params: EntityParams.extend({ id: EntityId }),
    response: Entity,
  }),
  putEntity: route('ingest', 'PUT /entities/{entity}/{id}', 'Register an entity or set its attributes', {
    roles: OPERATORS,
    params: EntityParams.extend({ id: EntityId }),
    body: AttributeChange,
    response: Entity,
  }),
  retireEntity: route(
    'ingest',
    'DELETE /entities/{entity}/{id}',
    'Retire an entity. Its alerts close and its data stays',
    {
      roles: OPERATORS,
      params: EntityParams.extend({ id: EntityId }),
      response: Entity,
    },
  ),
  listCohorts: route('ingest', 'GET /cohorts/{entity}', 'The cohorts that have attributes', {
    params: EntityParams,
    query: PageQuery,
    response: pageOf(Cohort),
  }),
  putCohort: route('ingest', 'PUT /cohorts/{entity}/{cohort}', 'Set attributes for a whole cohort', {
    roles: OPERATORS,
    params: EntityParams.extend({ cohort: EntityId }),
    body: AttributeChange,
    response: Cohort,
  }),
  listQuarantine: route('ingest', 'GET /quarantine', 'Unknown entities whose readings are held', {
    query: PageQuery,
    response: pageOf(QuarantinedEntity),
  }),
  replayQuarantine: route('ingest', 'POST /quarantine/replay', 'Release held readings of entities now known', {
    roles: OPERATORS,
    response: z.object({
      replayed: z.int(),
      still_held: z
        .int()
        .optional()
        .describe('Readings of known entities that the project now refuses. They stay held'),
      refused: z
        .array(z.object({ stream: z.string(), entity_id: z.string(), readings: z.int(), reason: z.string() }))
        .optional()
        .describe('Those by entity, each with the first reason'),
    }),
  }),
  listDeadLetters: route('ingest', 'GET /dead-letters', 'Messages that could not be used, newest first', {
    query: PageQuery,
    response: pageOf(DeadLetterEntry),
  }),
  getDeadLetter: route('ingest', 'GET /dead-letters/{id}', 'One dead letter, with all that was kept of its text', {
    params: DeadLetterParams,
    response: DeadLetterEntry,
  }),
  replayDeadLetter: route('ingest', 'POST /dead-letters/{id}/replay', 'Take its readings again, all or none', {
    roles: OPERATORS,
    params: DeadLetterParams,
    body: z.strictObject({ payload: z.string().optional().describe('A corrected message') }).default({}),
    response: z.object({ replayed: z.int() }),
  }),
  discardDeadLetter: route('ingest', 'DELETE /dead-letters/{id}', 'Forget a dead letter', {
    roles: OPERATORS,
    params: DeadLetterParams,
    response: DeadLetterEntry,
  }),
};
