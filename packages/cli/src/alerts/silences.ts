import { Option } from '@commander-js/extra-typings';
import { type Match, ROUTES, type Silence } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, type Columns, connect, printAlert, printPage, printResult } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { instant } from '../cells.ts';
import { durationOrZero, limitOption, type Parent, remoteCommand } from '../flags.ts';

const COLUMNS: Columns<Silence> = {
  ID: (silence) => silence.silence_id,
  STATUS: (silence) => silence.status,
  FROM: (silence) => instant(silence.starts_at),
  UNTIL: (silence) => instant(silence.ends_at),
  MATCH: matchText,
  ALERTS: (silence) => silence.alerts,
  BY: (silence) => silence.created_by,
  COMMENT: (silence) => silence.comment,
};

export function addSilences(program: Parent): void {
  const silences = program.command('silences').description('Hold back the messages of some alerts for a time');

  remoteCommand(silences, 'list', 'List silences and maintenance windows (the default)', true)
    .option('--ended', 'also those that have ended')
    .addOption(limitOption())
    .action(async ({ url, json, ...query }) =>
      printPage(await connect(url).call(ROUTES.listSilences, { query }), json, COLUMNS, 'No silences.'),
    );

  remoteCommand(silences, 'add <matcher...>', 'Silence the alerts that meet all of name=value and name!=value')
    .addOption(new Option('--for <duration>', 'how long, such as 2h').argParser(durationOrZero).conflicts('until'))
    .option('--until <time>', 'when it ends, in UTC unless it has an offset')
    .option('--from <time>', 'when it begins (default: now)')
    .option('--comment <text>', 'why')
    .option('--dry-run', 'only show the alerts that it would hold back')
    .addHelpText(
      'after',
      '\nA name is an attribute, or entity_id, rule, severity, source or model_id. Repeat one for "any of". * stands for any text.\n  portent silences add site_id=north rule=door_open --for 2h',
    )
    .action(async (matchers, { url, json, comment, dryRun, for: duration, from: starts_at, until: ends_at }) => {
      if (dryRun) {
        const preview = await connect(url).call(ROUTES.previewSilence, { body: { match: parseMatchers(matchers) } });
        if (!json) for (const alert of preview.items) printAlert(alert);
        return printResult(preview, json, `It would hold back ${formatCount(preview.alerts, 'alert')} now.`);
      }
      if (duration === undefined && ends_at === undefined)
        throw new PortentError('invalid', 'A silence needs an end. Pass --for 2h, or --until TIME.');
      const body = { match: parseMatchers(matchers), duration, starts_at, ends_at, comment, actor: actor() };
      const silence = await connect(url).call(ROUTES.addSilence, { body });
      const span = `from ${instant(silence.starts_at)} until ${instant(silence.ends_at)}`;
      const effect = silence.status === 'active' ? ` It holds back ${formatCount(silence.alerts, 'alert')} now.` : '';
      printResult(silence, json, `Silence ${silence.silence_id} lasts ${span}.${effect}`);
    });

  remoteCommand(silences, 'end <id>', 'End a silence now').action(async (id, { url, json }) => {
    const silence = await connect(url).call(ROUTES.endSilence, { params: { id }, body: { actor: actor() } });
    printResult(silence, json, `The silence ended at ${instant(silence.ends_at)}.`);
  });
}

function parseMatchers(matchers: string[]): Match {
  const byName = new Map<string, { sign: string; values: string[] }>();
  for (const matcher of matchers) {
    const [, name, sign, value] = /^([\w.]+)\s*(!?=)\s*(?!~)(.*)$/s.exec(matcher) ?? [];
    if (!name)
      throw new PortentError(
        'invalid',
        `${quote(matcher)} is no matcher. Expected name=value or name!=value, with * for any text.`,
      );
    const { values, sign: before } = byName.get(name) ?? { sign, values: [] };
    if (before !== sign) throw new PortentError('invalid', `${name} has both = and !=. Keep one.`);
    byName.set(name, { sign, values: [...values, value.trim().replace(/^"(.*)"$/s, '$1')] });
  }
  return Object.fromEntries(
    [...byName].map(([name, { sign, values }]) => [name, sign === '=' ? values : { not: values }]),
  );
}

function matchText({ match }: Silence): string {
  const matchers = Object.entries(match).flatMap(([name, wanted]) => {
    const isNegated = typeof wanted === 'object' && 'not' in wanted;
    return [isNegated ? wanted.not : wanted].flat().map((value) => `${name}${isNegated ? '!=' : '='}${value}`);
  });
  return matchers.join(' ') || 'every alert';
}
