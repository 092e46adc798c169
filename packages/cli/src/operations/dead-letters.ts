import type { Client } from '@portent/client';
import { type DeadLetterEntry, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { readUserFile } from '@portent/project-files';
import { connect, printJson, printPage, printTable } from '@portent/terminal';
import { decodeText, formatCount, formatInstant, plainText } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

const LISTED_REASON_LENGTH = 100;

export async function listLetters(flags: RemoteFlags & { limit: number }): Promise<void> {
  const page = await connect(flags.url).call(ROUTES.listDeadLetters, { query: { limit: flags.limit } });
  printPage(page, flags.json, 'There are no dead letters.', (letters) =>
    printTable(
      ['ID', 'AT', 'TOPIC', 'REASON'],
      letters.map(({ dead_letter_id, at, topic, reason }) => [
        dead_letter_id,
        formatInstant(at),
        topic,
        reason.length > LISTED_REASON_LENGTH ? `${reason.slice(0, LISTED_REASON_LENGTH)}…` : reason,
      ]),
    ),
  );
}

export async function showLetter(id: string, flags: RemoteFlags & { payload?: boolean }): Promise<void> {
  const letter = await find(connect(flags.url), id);
  if (flags.json) return printJson(letter);
  // MQTT has no partitions or offsets, and keeps nothing.
  const origin = letter.topic.startsWith('mqtt:')
    ? letter.topic
    : `${letter.topic}, partition ${letter.partition}, offset ${letter.offset}`;
  const whereWhole = 'The table runtime.dead_letters has up to 600 kB of it, as payload_base64.';
  if (flags.payload) {
    // A part of it, corrected and replayed, would lose the rest.
    if (letter.truncated) throw new PortentError('too-large', `Only the start of its text can be shown. ${whereWhole}`);
    return console.log(process.stdout.isTTY ? plainText(letter.payload) : letter.payload);
  }
  const facts = {
    id: letter.dead_letter_id,
    at: formatInstant(letter.at),
    from: origin,
    key: letter.key ?? '-',
    service: letter.consumer,
    reason: letter.reason,
    payload: letter.payload,
  };
  for (const [name, text] of Object.entries(facts)) console.log(`${name.padEnd(9)}${plainText(text)}`);
  if (letter.truncated) console.error(`That is the start of its text. ${whereWhole}`);
  if (!letter.stream) console.error("It is not from a stream's topic, so it can only be discarded.");
}

export async function replayLetters(
  id: string | undefined,
  flags: RemoteFlags & { file?: string; all?: boolean },
): Promise<void> {
  if ((id === undefined) === !flags.all)
    throw new PortentError('invalid', 'Give either the id of a dead letter or --all.');
  const client = connect(flags.url);
  if (id === undefined) return replayAll(client, flags);
  const payload = flags.file === undefined ? undefined : decodeText(readUserFile(flags.file));
  // An empty payload holds no reading, so replaying it would only discard the dead letter.
  if (payload?.trim() === '')
    throw new PortentError('invalid', `${flags.file} is empty. Put the corrected message in it.`);
  const answer = await client.call(ROUTES.replayDeadLetter, { params: { id }, body: { payload } });
  if (flags.json) printJson(answer);
  else console.log(`Replayed ${formatCount(answer.replayed, 'reading')}.`);
}

async function replayAll(client: Client, flags: RemoteFlags): Promise<void> {
  const ids: string[] = [];
  let internal = 0;
  for await (const { dead_letter_id, stream } of client.list(ROUTES.listDeadLetters)) {
    if (stream) ids.push(dead_letter_id);
    else internal++;
  }
  const outcome = { letters: 0, replayed: 0, refused: [] as { dead_letter_id: string; reason: string }[], internal };
  for (const id of ids.reverse()) {
    try {
      outcome.replayed += (await client.call(ROUTES.replayDeadLetter, { params: { id }, body: {} })).replayed;
      outcome.letters++;
    } catch (error) {
      if (!(error instanceof PortentError && ['invalid', 'conflict', 'not-found'].includes(error.kind))) throw error;
      if (error.kind === 'not-found') continue;
      outcome.refused.push({ dead_letter_id: id, reason: error.message });
      if (!flags.json) console.error(`${id}: ${plainText(error.message)}`);
    }
  }
  if (flags.json) printJson(outcome);
  else
    console.log(
      `Replayed ${formatCount(outcome.replayed, 'reading')} of ${formatCount(outcome.letters, 'dead letter')}.`,
    );
  if (internal > 0) console.error(`Left ${formatCount(internal, 'dead letter')} that can only be discarded.`);
  if (outcome.refused.length > 0) {
    throw new PortentError(
      'failed',
      `${formatCount(outcome.refused.length, 'dead letter')} could still not be used. Replay each with a corrected --file, or discard it.`,
    );
  }
}

export async function discardLetters(ids: string[], flags: RemoteFlags): Promise<void> {
  const client = connect(flags.url);
  const items: DeadLetterEntry[] = [];
  for (const id of new Set(ids)) {
    items.push(await client.call(ROUTES.discardDeadLetter, { params: { id } }));
    if (!flags.json) console.log(`Discarded ${id}.`);
  }
  if (flags.json) printJson({ items });
}

async function find(client: Client, id: string): Promise<DeadLetterEntry> {
  for await (const letter of client.list(ROUTES.listDeadLetters)) if (letter.dead_letter_id === id) return letter;
  throw new PortentError('not-found', `There is no dead letter ${quote(id)}. "portent dead-letters" lists them.`);
}
