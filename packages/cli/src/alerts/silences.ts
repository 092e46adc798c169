import { type Match, ROUTES, type Silence } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, connect, printJson, printPage, printTable } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

type AddFlags = RemoteFlags & Partial<Record<'for' | 'until' | 'from' | 'comment', string>>;

export async function listSilences({
  url,
  json,
  ...query
}: RemoteFlags & { ended?: boolean; limit: number }): Promise<void> {
  printPage(await connect(url).call(ROUTES.listSilences, { query }), json, 'No silences.', (items) =>
    printTable(
      ['ID', 'STATUS', 'FROM', 'UNTIL', 'MATCH', 'ALERTS', 'BY', 'COMMENT'],
      items.map((one) => [
        one.silence_id,
        one.status,
        formatInstant(one.starts_at),
        formatInstant(one.ends_at),
        matchText(one),
        one.alerts,
        one.created_by,
        one.comment,
      ]),
    ),
  );
}

export async function addSilence(matchers: string[], { url, json, comment, ...times }: AddFlags): Promise<void> {
  if (times.for === undefined && times.until === undefined)
    throw new PortentError('invalid', 'A silence needs an end. Pass --for 2h, or --until TIME.');
  const body = {
    match: parseMatchers(matchers),
    duration: times.for,
    starts_at: times.from,
    ends_at: times.until,
    comment,
    actor: actor(),
  };
  const silence = await connect(url).call(ROUTES.addSilence, { body });
  if (json) return printJson(silence);
  const effect = silence.status === 'active' ? ` It holds back ${formatCount(silence.alerts, 'alert')} now.` : '';
  console.log(
    `Silence ${silence.silence_id} lasts from ${formatInstant(silence.starts_at)} until ${formatInstant(silence.ends_at)}.${effect}`,
  );
}

export async function endSilence(id: string, { url, json }: RemoteFlags): Promise<void> {
  const silence = await connect(url).call(ROUTES.endSilence, { params: { id }, body: { actor: actor() } });
  if (json) printJson(silence);
  else console.log(`The silence ended at ${formatInstant(silence.ends_at)}.`);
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
    byName.set(name, { sign, values: [...values, value.replace(/^"(.*)"$/s, '$1')] });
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
