import { PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { connect, printJson } from '@portent/terminal';
import { formatCount, plainText } from '@portent/text';
import { type ScoreFileOptions, scoreRows } from '@portent/uploads/score-file';
import type { RemoteFlags } from '../flags.ts';

export async function scoreFile(
  name: string,
  path: string,
  flags: ScoreFileOptions & RemoteFlags,
  read: ReadOptions,
): Promise<void> {
  const { out, json } = flags;
  if (json && out === undefined)
    throw new PortentError('invalid', '--json takes standard output. Name a file for the rows with --out.');
  const { totals, firstError } = await scoreRows(connect(flags.url), name, path, flags, read);
  if (json) return printJson(totals);
  const say = out ? console.log : console.error;
  say(
    `Version ${totals.model_version} of ${name} scored ${formatCount(totals.scored, 'row')}${out ? `, into ${out}` : ''}.`,
  );
  if (totals.lacking_inputs > 0)
    say(`For ${formatCount(totals.lacking_inputs, 'row')} some inputs were stale or missing; those columns name them.`);
  if (firstError)
    say(
      plainText(
        `${formatCount(totals.rows - totals.scored, 'row')} got no prediction; the column "error" says why. ${firstError}`,
      ),
    );
}
