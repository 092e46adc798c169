import { type AlertQuery, SYSTEM_CHECKS } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import type { Project } from '@portent/project';
import { SYSTEM } from './policy/system-alerts.ts';

/** A mistyped name must not read as "no alerts". One that has left the project still finds those that it raised. */
export async function refuseUnknownFilters(sql: Sql, project: Project, query: AlertQuery): Promise<void> {
  const fallbacks = [...project.models.values()].flatMap(({ fallback }) => [...fallback.keys()]);
  const filters = [
    ['rule', 'rule', [...project.rules.keys(), ...fallbacks, ...SYSTEM_CHECKS]],
    ['model_id', 'model', [...project.models.keys(), ...project.onlineModels.keys()]],
    ['entity', 'entity', [...project.entities.keys(), SYSTEM]],
  ] as const;
  for (const [field, what, names] of filters) {
    const name = query[field];
    if (name === undefined || names.includes(name)) continue;
    const stored = await sql.query(`SELECT FROM alerting.alerts WHERE alert ->> '${field}' = $1 LIMIT 1`, [name]);
    if (stored.length === 0)
      throw new PortentError('invalid', `${field}: the project has no ${what} ${quote(name)}. ${suggest(name, names)}`);
  }
}
