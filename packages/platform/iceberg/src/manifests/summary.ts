import type { Snapshot } from '../metadata/table-metadata.ts';
import { type DataFile, dayOfFile } from './manifest.ts';
import { DATA, liveFilesIn, type Manifest } from './manifest-list.ts';

const sum = <Item>(items: Item[], amountOf: (item: Item) => number) =>
  items.reduce((total, item) => total + amountOf(item), 0);
const rowsIn = (files: DataFile[]) => sum(files, (file) => file.record_count);
const bytesIn = (files: DataFile[]) => sum(files, (file) => file.file_size_in_bytes);

/** The standard counts of a snapshot. A running total that the parent lacks is left out. */
export function summaryOf(
  parent: Snapshot | undefined,
  manifests: Manifest[],
  added: DataFile[],
  removed: DataFile[],
): Record<string, string> {
  const before = (name: string) => (parent ? Number(parent.summary[name]) : 0);
  const data = manifests.filter(({ content }) => content === DATA);
  const counts = {
    'added-data-files': added.length,
    'added-records': rowsIn(added),
    'added-files-size': bytesIn(added),
    ...(removed.length > 0 && {
      'deleted-data-files': removed.length,
      'deleted-records': rowsIn(removed),
      'removed-files-size': bytesIn(removed),
    }),
    'changed-partition-count': new Set([...added, ...removed].map(dayOfFile)).size,
    'total-records': sum(data, (manifest) => manifest.added_rows_count + manifest.existing_rows_count),
    'total-data-files': sum(data, liveFilesIn),
    'total-delete-files': sum(manifests, liveFilesIn) - sum(data, liveFilesIn),
    'total-files-size': before('total-files-size') + bytesIn(added) - bytesIn(removed),
    'total-position-deletes': before('total-position-deletes'),
    'total-equality-deletes': before('total-equality-deletes'),
  };
  const known = Object.entries(counts).filter(([, count]) => !Number.isNaN(count));
  return Object.fromEntries(known.map(([name, count]) => [name, String(count)]));
}
