import type { StoredTile } from '@portent/feature-store';
import type { Calculator } from '@portent/formulas';
import type { Layout } from '@portent/frames';
import { Series } from '@portent/windows';

/** Calculates fields anew over one entity's tiles, in order of time. It changes the tiles, and gives those that differ. */
export function recalculate(calculator: Calculator, tiles: StoredTile[], layout: Layout): StoredTile[] {
  const { name } = calculator.cursor.stream;
  const frames = tiles.map(({ entityId, series }) => Series.inOrder([series], layout).toFrame(name, entityId));
  const readings = frames.flatMap((frame) => Array.from(frame.times, (timeMs, row) => ({ frame, row, timeMs })));
  for (const { frame, row } of readings.sort((a, b) => a.timeMs - b.timeMs)) {
    calculator.cursor.moveTo(frame, row);
    calculator.fill(frame, row);
  }
  return tiles.filter((tile, at) => {
    const before = tile.series;
    tile.series = Series.ofFrame(frames[at]);
    return before.layout !== layout || !before.pack().equals(tile.series.pack());
  });
}
