import { Manifest } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import type { SoftSensor } from '@portent/project';
import { RowModel } from './row-model.ts';
import type { Session } from './session.ts';

/**
 * A model whose rows are a soft sensor's windows. It may take them as `[rows, metrics, steps]`, flat as
 * `[rows, metrics × steps]`, or one at a time as `[metrics, steps]`. Refuses one that does none of these.
 */
export function sensorModel(session: Session, manifest: Manifest | null, sensor: SoftSensor): RowModel {
  const { inputs, outputs } = session.signature;
  const window = [sensor.metrics.length, sensor.steps];
  const cells = window[0] * window[1];
  const [input] = inputs;
  const fits = (wanted: number[]) =>
    input.shape.length === wanted.length &&
    input.shape.every((size, at) => size < 0 || wanted[at] < 0 || size === wanted[at]);
  const layout = inputs.length === 1 ? [[-1, ...window], [-1, cells], window].find(fits) : undefined;
  if (!layout) {
    const takes = inputs.map(({ name, shape }) => `${quote(name)} as [${shape.join(', ')}]`).join(' and ');
    throw new PortentError(
      'invalid',
      `${quote(session.name)} takes ${takes}, but the predicted field gives ${window.join(' × ')} values (inputs × steps). ` +
        `Expected one tensor of [-1, ${window.join(', ')}] or [-1, ${cells}].`,
    );
  }

  const isSingle = layout === window;
  const shaped: Session = {
    name: session.name,
    signature: { inputs: [{ ...input, shape: isSingle ? [1, ...window] : layout.with(0, input.shape[0]) }], outputs },
    run: ([tensor], names) => session.run([isSingle ? { ...tensor, dims: window } : tensor], names),
  };
  const features = Array.from({ length: cells }, (_, cell) => `value ${cell} of the window`);
  const given = manifest ?? Manifest.parse({});
  return new RowModel(shaped, { ...given, task: 'regression', inputs: { [input.name]: features } }, 'fleet');
}
