import { type AlertCounts, MAX_PAGE_SIZE, type Precision, ROUTES, SEVERITIES } from '@portent/contracts';
import { pageOfNamed, type Sql } from '@portent/database';
import { labelMistake, type Project } from '@portent/project';
import type { Router } from '@portent/runtime';
import { alertsMatching, refuseUnknownLabel } from './filters.ts';

const countOf = (severity: string) => `count(*) FILTER (WHERE severity = '${severity}')`;
const COUNTS = `count(*) AS alerts, count(DISTINCT entity_id || ' ' || entity) FILTER (WHERE entity <> 'system') AS entities,
  json_build_object(${SEVERITIES.map((severity) => `'${severity}', ${countOf(severity)}`)}) AS severities`;

export function serveFigures(router: Router, project: Project, sql: Sql): void {
  router.on(ROUTES.countAlerts, async ({ query }) => {
    // An attribute of that name takes precedence.
    const isByAssignee = query.by === 'assignee' && labelMistake(project, query.by, []) !== undefined;
    if (query.by !== undefined && !isByAssignee) refuseUnknownLabel(project, 'by', query.by);
    const { sql: condition, parameters } = (await alertsMatching(sql, project, query)).add('NOT suppressed');
    const from = `FROM alerting.alerts WHERE ${condition}`;
    const [[total], groups] = await Promise.all([
      sql.query<Omit<AlertCounts, 'groups'>>(`SELECT ${COUNTS} ${from}`, parameters),
      query.by === undefined
        ? []
        : sql.query<AlertCounts['groups'][number]>(
            `SELECT ${isByAssignee ? 'assignee' : `labels ->> $${parameters.length + 1}`} AS value, ${COUNTS} ${from} GROUP BY 1
             ORDER BY ${SEVERITIES.toReversed().map((severity) => `${countOf(severity)} DESC`)}, 1 LIMIT ${MAX_PAGE_SIZE}`,
            isByAssignee ? parameters : [...parameters, query.by],
          ),
    ]);
    return { ...total, groups };
  });

  router.on(ROUTES.listPrecision, async ({ query }) => {
    const where = (await alertsMatching(sql, project, query)).add("NOT suppressed AND source <> 'system'");
    // An alert of the models counts for each that flagged it.
    const rows = await sql.query<Omit<Precision, 'precision'>>(
      `SELECT source, name, count(*) AS alerts, count(*) FILTER (WHERE verdict = 'confirmed') AS confirmed,
         count(*) FILTER (WHERE verdict = 'false_positive') AS false_positives
       FROM alerting.alerts, unnest(CASE source WHEN 'model' THEN flagged_by ELSE ARRAY[rule] END) AS name
       WHERE ${where.sql} GROUP BY source, name`,
      where.parameters,
    );
    const none = { alerts: 0, confirmed: 0, false_positives: 0 };
    const quiet = [
      ...[...project.rules.keys()].map((name) => ({ source: 'rule' as const, name, ...none })),
      ...[...project.models.keys()].map((name) => ({ source: 'model' as const, name, ...none })),
    ];
    const keyOf = ({ source, name }: Omit<Precision, 'precision'>) => `${source} ${name}`;
    const items = [...new Map([...quiet, ...rows].map((row) => [keyOf(row), row])).values()].map((row) => {
      const judged = row.confirmed + row.false_positives;
      return { ...row, precision: judged > 0 ? row.confirmed / judged : null };
    });
    return pageOfNamed(items, query, keyOf);
  });
}
