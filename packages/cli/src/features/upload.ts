import type { ReadOptions } from '@portent/files';
import { connect, printJson, withProgress } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { uploadTable } from '@portent/uploads/upload-table';
import type { RemoteFlags } from '../flags.ts';

export async function runUpload(name: string, path: string, flags: RemoteFlags, read: ReadOptions): Promise<void> {
  const totals = await withProgress((progress) => uploadTable(connect(flags.url), name, path, { read, progress }));
  if (flags.json) return printJson(totals);
  console.log(
    `Uploaded ${formatCount(totals.accepted, 'row')} to ${name}, ${totals.changed.toLocaleString('en')} of them new or changed.`,
  );
  if (totals.rejected_count > 0) console.log(`Rejected ${formatCount(totals.rejected_count, 'row')}.`);
}
