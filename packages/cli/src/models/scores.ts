import { ROUTES } from '@portent/contracts';
import { connect, printPage, printTable } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

const SHOWN_CONTRIBUTORS = 3;

type Flags = RemoteFlags & Partial<Record<'entity' | 'from' | 'to', string>> & { flagged?: boolean; limit: number };

export async function listScores(name: string | undefined, { url, json, entity, flagged, ...range }: Flags) {
  const client = connect(url);
  // A mistyped name must not read as "no scores".
  if (name !== undefined) await client.call(ROUTES.getModel, { params: { name } });
  const query = { model_id: name, entity_id: entity, anomaly_flag: flagged, ...range };
  const none = `No scores. "portent models runs ${name ?? 'NAME'}" shows a model's runs, and whom they skipped.`;
  printPage(await client.call(ROUTES.listScores, { query }), json, none, (scores) =>
    printTable(
      ['WINDOW END', 'ENTITY', 'MODEL', 'VERSION', 'SCORE', 'FLAGGED', 'CONTRIBUTORS'],
      scores.map((score) => [
        formatInstant(score.window_end),
        score.entity_id,
        score.model_id,
        score.model_version,
        score.anomaly_score.toFixed(3),
        score.anomaly_flag ? 'yes' : 'no',
        score.top_contributors.slice(0, SHOWN_CONTRIBUTORS).join(', ') || null,
      ]),
    ),
  );
}
