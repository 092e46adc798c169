import { type FileContext, IssueCount } from '../context.ts';
import { type RowChunk, textOf } from '../formats/grid.ts';
import { isValueName, words } from './names.ts';
import type { Sheet } from './sheet.ts';

const QUALITY_NAME = /^(?:(.*) )?(?:quality|qualität|status|status code)$/;
/** OPC's statuses, such as `Bad` and `BadNotConnected`. */
const BAD = /^(Bad|BAD|bad)(?![a-z])/;

/**
 * A historian writes a stale value or a zero where it had no reading, and marks it as bad in another column. Such
 * values become missing. A bare "Status" may describe the machine and not the reading, so it counts only beside
 * "Value".
 */
export function withoutBadValues(sheet: Sheet, context: FileContext): Sheet {
  const names = sheet.names.map(words);
  const pairs = names.flatMap((name, qualityAt) => {
    const match = QUALITY_NAME.exec(name);
    if (!match) return [];
    const subject = match[1];
    const valueAt = names.findIndex((other) =>
      subject ? [subject, `${subject} value`].includes(other) : isValueName(other),
    );
    return valueAt < 0 ? [] : [{ qualityAt, valueAt }];
  });
  if (pairs.length === 0) return sheet;

  async function* chunks(): AsyncIterable<RowChunk> {
    const bad = new IssueCount();
    for await (const chunk of sheet.chunks()) {
      for (const [at, row] of chunk.rows.entries()) {
        for (const { qualityAt, valueAt } of pairs) {
          if (!BAD.test(textOf(row[qualityAt]))) continue;
          row[valueAt] = NaN;
          bad.add(chunk.lines[at], row[qualityAt]);
        }
      }
      yield chunk;
    }
    context.noteTally(bad, 'value', (amount) => `Took ${amount} that the file marks as bad for missing`);
  }
  return { ...sheet, chunks };
}
