import type { Attributes } from '@portent/contracts';
import { conform, type Frame, layoutOf } from '@portent/frames';
import type { Stream } from '@portent/project';
import { Calculator } from '@portent/rules';

/**
 * Readings of open tiles may predate the project's revision, and no backfill reaches them. This adds the calculated
 * fields that they lack, with look-backs that cover only such readings. Fields that need a model stay null.
 */
export function frameUpdater(stream: Stream, attributesOf: (entityId: string) => Attributes): (frame: Frame) => Frame {
  const layout = layoutOf(stream.fields);
  const calculatedIds = stream.fields.slice(stream.measured.length).map(({ id }) => id);
  const calculators = new Map<string, Calculator>();
  return (sent) => {
    const lacking = calculatedIds.filter((id) => !sent.layout.some(({ name }) => name === id));
    if (lacking.length === 0) return sent;
    const calculator =
      calculators.get(`${lacking}`) ?? new Calculator(stream, attributesOf, (id) => lacking.includes(id));
    calculators.set(`${lacking}`, calculator);
    const frame = conform(sent, layout);
    for (let row = 0; row < frame.times.length; row++) {
      calculator.cursor.moveTo(frame, row);
      calculator.fill(frame, row);
    }
    return frame;
  };
}
