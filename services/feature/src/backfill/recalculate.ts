import type { StoredTile } from '@portent/feature-store';
import type { Layout } from '@portent/frames';
import type { Calculator, Predict } from '@portent/rules';
import { Series } from '@portent/windows';

/**
 * Recalculates fields over each entity's tiles, in order of time. It changes the tiles in place, and returns the
 * changed tiles.
 */
export async function recalculate(
  calculator: Calculator,
  tiles: StoredTile[],
  layout: Layout,
  predict: Predict,
): Promise<StoredTile[]> {
  const { name } = calculator.cursor.stream;
  const frames = tiles.map(({ entityId, series }) => Series.inOrder([series], layout).toFrame(name, entityId));
  const readings = frames.flatMap((frame) => Array.from(frame.times, (timeMs, row) => ({ frame, row, timeMs })));
  for (const { frame, row } of readings.sort((a, b) => a.timeMs - b.timeMs)) {
    calculator.cursor.moveTo(frame, row);
    calculator.fill(frame, row);
    calculator.defer(frame, row);
  }
  await calculator.fillDeferred(predict);
  return tiles.filter((tile, at) => {
    const before = tile.series;
    tile.series = Series.ofFrame(frames[at]);
    return before.layout !== layout || !before.pack().equals(tile.series.pack());
  });
}
