import type { Manifest, Signature } from '@portent/contracts';
import { namesInputs } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { planOf, type Role } from '@portent/project';
import { sensorModel } from './sensor-model.ts';

interface Version {
  manifest: Manifest | null;
  signature: Signature;
  files: { name: string }[];
  /** Set for a version that is about to take traffic. */
  version?: number;
}

/** Refuses a version whose tensors do not fit what the project would give it. Nothing is run. */
export function checkRole({ manifest, signature, files: [{ name }], version }: Version, role: Role): void {
  for (const { sensor } of role.sensors) sensorModel({ name, signature, run: async () => [] }, manifest, sensor);
  if (!namesInputs(manifest)) {
    const owner = role.view ?? role.entity;
    const takes = owner ? `features of ${owner.name}` : role.stream && `fields of ${role.stream.name}`;
    // Such a version may still be published, and be called by its number.
    if (!takes || version === undefined) return;
    throw new PortentError(
      'conflict',
      `Version ${version} has no manifest to say which ${takes} it takes. Push it with one.`,
    );
  }
  const planned = new Map(
    planOf(manifest, version ? `manifest of version ${version}` : 'manifest', role).inputs.map((input) => [
      input.name,
      input,
    ]),
  );
  for (const tensor of signature.inputs) {
    const wantsText = tensor.type === 'string';
    const odd = manifest.inputs[tensor.name].find(
      (feature) => (typeof (manifest.usual?.[feature] ?? (wantsText ? '' : 0)) === 'string') !== wantsText,
    );
    if (odd !== undefined)
      throw new PortentError('invalid', `The usual value of ${quote(odd)} must be ${wantsText ? 'text' : 'a number'}.`);
    const misfit = manifest.inputs[tensor.name].find((feature) => {
      const input = planned.get(feature);
      return input && (input.kind !== 'column' || input.isTyped) && (input.type === 'string') !== wantsText;
    });
    if (misfit === undefined) continue;
    throw new PortentError(
      'invalid',
      `The manifest does not fit ${quote(name)}: its input ${quote(tensor.name)} takes ${wantsText ? 'text' : 'numbers'}, and ${misfit} is ${wantsText ? 'not' : 'text'}.`,
    );
  }
}
