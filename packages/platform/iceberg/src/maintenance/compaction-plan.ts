import { FILE_LIMITS } from '../data/day-files.ts';
import { type DataFile, dayOfFile } from '../manifests/manifest.ts';

/** A file of this size is never rewritten. */
export const LARGE_FILE_BYTES = FILE_LIMITS.fileBytes / 2;
/** Below this a file costs readers more than rewriting it costs. */
const TINY_FILE_BYTES = 256 * 1024;
const MAX_FILES_IN_BIN = 5000;

/** Bins of two or more files of one day, each to become one file. */
export function planCompaction(files: DataFile[]): DataFile[][] {
  const days = new Map<number | null, DataFile[]>();
  for (const file of files.filter((file) => file.file_size_in_bytes < LARGE_FILE_BYTES)) {
    const day = days.get(dayOfFile(file)) ?? [];
    day.push(file);
    days.set(dayOfFile(file), day);
  }
  return [...days.values()].flatMap((day) => binsOf(worthRewriting(day))).filter((bin) => bin.length > 1);
}

/**
 * A file is rewritten only once the smaller files hold as many rows as it does, so each rewrite at least doubles it.
 */
function worthRewriting(files: DataFile[]): DataFile[] {
  const sorted = files.toSorted((a, b) => a.record_count - b.record_count);
  let rows = sorted.reduce((sum, file) => sum + file.record_count, 0);
  for (let largest = sorted.at(-1); largest; largest = sorted.at(-1)) {
    rows -= largest.record_count;
    if (largest.file_size_in_bytes < TINY_FILE_BYTES || largest.record_count <= rows) break;
    sorted.pop();
  }
  return sorted;
}

function binsOf(files: DataFile[]): DataFile[][] {
  const bins: DataFile[][] = [];
  let bin: DataFile[] = [];
  let bytes = 0;
  for (const file of files) {
    if (bytes + file.file_size_in_bytes > FILE_LIMITS.fileBytes || bin.length === MAX_FILES_IN_BIN) {
      bins.push(bin);
      bin = [];
      bytes = 0;
    }
    bin.push(file);
    bytes += file.file_size_in_bytes;
  }
  return [...bins, bin];
}
