import type { FedCells } from '@portent/files';
import { type Cleaner, Picked } from '@portent/ingestion';

/** Returns a function that puts a feed's cells in the order of the cleaner's columns. Each result replaces the last. */
export function feedPicker({ columns, stream }: Cleaner, names: string[]): (reading: FedCells) => Picked {
  const sources = columns.map((column) => names.indexOf(column));
  const timeCell = names.indexOf(stream.time);
  const picked = new Picked(columns.map(() => undefined));
  return ({ cells, timeMs }) => {
    for (let at = 0; at < sources.length; at++) if (sources[at] >= 0) picked.cells[at] = cells[sources[at]];
    // The cleaner would otherwise have to guess the unit of a time that is a number.
    const isRead = typeof cells[timeCell] === 'number';
    picked.sentMs = isRead ? timeMs : undefined;
    picked.nanoseconds = isRead ? 0 : undefined;
    picked.doubt = undefined;
    return picked;
  };
}
