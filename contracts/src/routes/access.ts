import { z } from 'zod';
import { ApiKey, AuditEntry, AuditQuery, Identity, NewKey } from '../access.ts';
import { PageQuery, pageOf, Text } from '../scalars.ts';
import { ADMINS, EVERYONE, route } from './route.ts';

export const ACCESS_ROUTES = {
  getIdentity: route('gateway', 'GET /identity', 'Whose key this is, and its roles', {
    roles: EVERYONE,
    response: Identity,
  }),
  listKeys: route('gateway', 'GET /keys', 'API keys, newest first', {
    roles: ADMINS,
    query: PageQuery.extend({ ended: z.stringbool().default(false).describe('Also revoked and expired ones') }),
    response: pageOf(ApiKey),
  }),
  createKey: route('gateway', 'POST /keys', 'Make an API key. Only this answer holds it', {
    body: NewKey,
    status: 201,
    response: ApiKey.extend({ key: z.string() }),
  }),
  revokeKey: route('gateway', 'POST /keys/{key}/revoke', 'End a key, by its id or name, in every process', {
    params: z.object({ key: Text }),
    response: ApiKey,
  }),
  listAudit: route('gateway', 'GET /audit', 'Changes and refused requests, newest first', {
    roles: ADMINS,
    query: AuditQuery,
    response: pageOf(AuditEntry),
  }),
};
