import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';
import type { Flags } from '../models/cells.ts';

export async function showTables({
  url,
  json,
  commit,
  maintain,
}: Flags & { commit?: boolean; maintain?: boolean }): Promise<void> {
  const page = await connect(url).call(
    commit ? ROUTES.commitIceberg : maintain ? ROUTES.maintainIceberg : ROUTES.listIcebergTables,
  );
  if (json) printJson(page);
  else if (page.items.length === 0) console.error('The project has no model whose results are stored.');
  else {
    printTable(
      ['TABLE', 'ROWS', 'SNAPSHOTS', 'FILES', 'LAST COMMIT', 'WAITING', 'LOCATION'],
      page.items.map(({ name, state }) => [
        ...[name, state?.rows, state?.snapshots, state?.data_files],
        ...[
          state?.committed_at && formatInstant(state.committed_at),
          state && (state.is_behind ? 'yes' : 'no'),
          state?.location,
        ],
      ]),
    );
    for (const { name, maintenance: done } of page.items) {
      if (!done) continue;
      console.log(
        `${name}: expired ${formatCount(done.expired_snapshots, 'snapshot')}, compacted ${formatCount(done.compacted_files, 'file')}, ` +
          `merged ${formatCount(done.merged_manifests, 'manifest')} and removed ${formatCount(done.removed_files, 'file')}.`,
      );
      if (done.not_compacted) console.error(`${name}: ${done.not_compacted}`);
    }
  }
  const errors = page.items.flatMap(({ name, error }) => (error ? [`${name}: ${error}`] : []));
  if (errors.length > 0) throw new PortentError('failed', errors.join('\n'));
}
