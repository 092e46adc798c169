import { PortentError, quote, suggest } from '@portent/errors';
import { FAULTS, type Fault, type Fleet } from '@portent/simulator';
import { parseDuration } from '@portent/time';

/** Reads `KIND[:DEVICE][@OFFSET]`. Without a device, each fault takes the next one; without an offset, `defaultMs`. */
export function parseFault(text: string, index: number, fleet: Fleet, defaultMs: number): Fault {
  const [, name = text, device, offset] = /^([^:@]*)(?::([^@]*))?(?:@(.*))?$/.exec(text) ?? [];
  const kind = FAULTS.find((known) => known === name);
  if (!kind) throw new PortentError('invalid', `There is no fault ${quote(name)}. ${suggest(name, FAULTS)}`);
  const ids = fleet.devices.map(({ entity_id }) => entity_id);
  const entityId = device ?? ids[index % ids.length];
  if (!ids.includes(entityId))
    throw new PortentError('invalid', `The fleet has no device ${quote(entityId)}; it has ${ids[0]} to ${ids.at(-1)}.`);
  const offsetMs = offset === undefined ? defaultMs : parseDuration(offset);
  if (offsetMs === null)
    throw new PortentError('invalid', `In --fault ${text}, expected a duration such as 90m after the "@".`);
  return { kind, entityId, atMs: fleet.timeMs + offsetMs };
}
