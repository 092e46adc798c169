// Holds a request to a version's signature, before it can meet any other request in a batch.
import type { Signature, TensorInfo } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import type { Tensor } from '@portent/inference';
import { datatypeOf, tensorOutputs } from './datatypes.ts';

export interface SentTensor {
  name: string;
  datatype: string;
  shape: number[];
  /** Called once the name, the type and the shape are known to be right. */
  read(type: string): Tensor;
}

/** Returns the inputs in the order of the signature. */
export function fitInputs(sent: SentTensor[], { inputs }: Signature): Tensor[] {
  const mistake = (message: string) => new PortentError('invalid', `${message} Expected ${listed(inputs)}.`);
  const byName = new Map<string, SentTensor>();
  for (const tensor of sent) {
    if (!inputs.some(({ name }) => name === tensor.name))
      throw mistake(`The model has no input ${quote(tensor.name)}.`);
    if (byName.has(tensor.name)) throw mistake(`The input ${quote(tensor.name)} is given twice.`);
    byName.set(tensor.name, tensor);
  }
  return inputs.map(({ name, type, shape }) => {
    if (type === 'other')
      throw new PortentError(
        'invalid',
        `The model's input ${quote(name)} is a sequence or a map. Export it to take tensors.`,
      );
    const tensor = byName.get(name);
    if (!tensor) throw mistake(`The input ${quote(name)} is missing.`);
    if (tensor.datatype !== datatypeOf(type))
      throw mistake(`The input ${quote(name)} has the datatype ${quote(tensor.datatype)}.`);
    // A model that declares no shape takes any.
    const fits =
      shape.length === 0 ||
      (shape.length === tensor.shape.length && shape.every((size, at) => size < 0 || size === tensor.shape[at]));
    if (!fits || !tensor.shape.every((size) => Number.isSafeInteger(size) && size >= 0))
      throw mistake(`The input ${quote(name)} has the shape [${tensor.shape.slice(0, 32).join(', ')}].`);
    const read = tensor.read(type);
    // ONNX Runtime's binding would cut the text there.
    if (Array.isArray(read.data) && read.data.some((text) => text.includes('\0')))
      throw new PortentError(
        'invalid',
        `The input ${quote(name)} has a text with a NUL character. Expected text without.`,
      );
    return read;
  });
}

/** If no output is asked for, returns all outputs. */
export function fitOutputs(asked: string[], signature: Signature): string[] {
  const outputs = tensorOutputs(signature);
  if (outputs.length === 0)
    throw new PortentError('invalid', 'The model gives only sequences or maps. Export it to give tensors.');
  const stranger = asked.find((wanted) => !outputs.some(({ name }) => name === wanted));
  if (stranger !== undefined)
    throw new PortentError(
      'invalid',
      `The model has no output ${quote(stranger)}. Expected any of ${listed(outputs)}.`,
    );
  return asked.length > 0 ? [...new Set(asked)] : outputs.map(({ name }) => name);
}

/** These would change what the answer means, so they cannot be passed over. */
export function refuseExtensions(parameters: object | null | undefined): void {
  const name = Object.keys(parameters ?? {}).find((key) => key === 'classification' || key.startsWith('shared_memory'));
  if (name)
    throw new PortentError(
      'invalid',
      `The parameter ${quote(name)} belongs to an extension that Portent lacks. Leave it out.`,
    );
}

export function listed(tensors: TensorInfo[]): string {
  const some = tensors
    .slice(0, 20)
    .map(({ name, type, shape }) => `${quote(name)} as ${datatypeOf(type)} [${shape.join(', ')}]`);
  return some.join(', ') + (tensors.length > some.length ? `, and ${tensors.length - some.length} more` : '');
}
