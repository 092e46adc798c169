import type { ReadOptions } from '@portent/files';
import { connect, withProgress } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { sendFiles } from '@portent/uploads/send-files';

export async function runSend(
  paths: string[],
  flags: { url: string; stream?: string; history?: boolean },
  read: ReadOptions,
): Promise<void> {
  const { accepted, rejected, quarantined } = await withProgress((progress) =>
    sendFiles(connect(flags.url), paths, { ...flags, read, progress }),
  );
  for (const [stream, count] of accepted)
    console.log(`Sent ${formatCount(count, 'reading')} to ${stream}${flags.history ? ' as history' : ''}.`);
  if (rejected > 0) console.log(`Rejected ${formatCount(rejected, 'reading')}.`);
  if (quarantined > 0) console.log(`Quarantine holds ${quarantined} of them, until their entities are registered.`);
}
