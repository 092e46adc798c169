import type { Signature, TensorInfo } from '@portent/contracts';

/** The protocol's names, by ONNX Runtime's. */
const DATATYPES = new Map([
  ['string', 'BYTES'],
  ...['16', '32', '64'].map((bits) => [`float${bits}`, `FP${bits}`] as const),
  ...['bool', 'uint8', 'uint16', 'uint32', 'uint64', 'int8', 'int16', 'int32', 'int64'].map(
    (type) => [type, type.toUpperCase()] as const,
  ),
]);

export function datatypeOf(type: string): string {
  return DATATYPES.get(type) ?? type.toUpperCase();
}

/** Sequences and maps have no form in the protocol. */
export function tensorOutputs({ inputs, outputs }: Signature): TensorInfo[] {
  const takesAnyRows = inputs.every(({ shape }) => shape[0] === -1);
  return (
    outputs
      .filter(({ type }) => DATATYPES.has(type))
      // LightGBM declares one label whatever the batch.
      .map((output) =>
        takesAnyRows && output.name === 'label' && `${output.shape}` === '1' ? { ...output, shape: [-1] } : output,
      )
  );
}
