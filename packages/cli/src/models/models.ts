import { ROUTES, type Score } from '@portent/contracts';
import { type Columns, connect, printPage } from '@portent/terminal';
import { formatInstant } from '@portent/text';
import { limitOption, type Parent, remoteCommand } from '../flags.ts';
import { addUsage } from '../predictions/history.ts';
import { addDriftCommands } from './drift.ts';
import { addGateCommands } from './gates.ts';
import { addInspectCommands } from './inspect.ts';
import { addRunCommands } from './runs.ts';
import { addReleaseCommands } from './stages.ts';

const SHOWN_CONTRIBUTORS = 3;

const SCORE_COLUMNS: Columns<Score> = {
  'WINDOW END': (score) => formatInstant(score.window_end),
  ENTITY: (score) => score.entity_id,
  MODEL: (score) => score.model_id,
  VERSION: (score) => score.model_version,
  SCORE: (score) => score.anomaly_score.toFixed(3),
  FLAGGED: (score) => (score.anomaly_flag ? 'yes' : 'no'),
  CONTRIBUTORS: (score) => score.top_contributors.slice(0, SHOWN_CONTRIBUTORS).join(', ') || null,
};

export function addModels(program: Parent): void {
  const models = program.command('models').description('Publish, release, roll back and run models');
  for (const add of [
    addInspectCommands,
    addReleaseCommands,
    addUsage,
    addRunCommands,
    addGateCommands,
    addDriftCommands,
  ])
    add(models);
}

export function addScores(program: Parent): void {
  remoteCommand(program, 'scores [model]', 'List anomaly scores, newest run first')
    .option('--entity <id>', "only this entity's")
    .option('--flagged', 'only those over their threshold')
    .option('--from <time>', 'of windows that start at or after this time')
    .option('--to <time>', 'of windows that start before this time')
    .addOption(limitOption())
    .action(async (name, { url, json, entity, flagged, ...range }) => {
      const client = connect(url);
      // A mistyped name must not read as "no scores".
      if (name !== undefined) await client.call(ROUTES.getModel, { params: { name } });
      const query = { model_id: name, entity_id: entity, anomaly_flag: flagged, ...range };
      const none = `No scores. "portent models runs ${name ?? 'NAME'}" shows a model's runs, and whom they skipped.`;
      printPage(await client.call(ROUTES.listScores, { query }), json, SCORE_COLUMNS, none);
    });
}
