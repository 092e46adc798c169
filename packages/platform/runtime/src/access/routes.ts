import { ROUTES } from '@portent/contracts';
import type { Database } from '@portent/database';
import type { Router } from '../http/router.ts';
import { listAudit } from './audit.ts';
import { createKey, listKeys } from './keys.ts';

export function serveAccess(router: Router, database: Database): void {
  const { access } = router;
  router.on(ROUTES.getIdentity, async ({ caller }) => ({
    key_required: access.isKeyRequired,
    key_id: caller?.key_id ?? null,
    name: caller?.name ?? null,
    roles: caller?.roles ?? [],
  }));
  router.on(ROUTES.listKeys, ({ query }) => listKeys(database, query));
  router.on(ROUTES.createKey, ({ body: { expires_in, ...grant } }) =>
    createKey(database, { ...grant, lastsMs: expires_in }),
  );
  router.on(ROUTES.revokeKey, ({ params }) => access.revoke(params.key));
  router.on(ROUTES.listAudit, ({ query }) => listAudit(database, query));
}
