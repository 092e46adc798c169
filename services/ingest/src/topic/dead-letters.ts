import { type DeadLetter, type DeadLetterEntry, MAX_TEXT_LENGTH, ROUTES } from '@portent/contracts';
import { decodeCursor, pageFrom } from '@portent/database';
import { PortentError } from '@portent/errors';
import { findDeadLetter, listDeadLetters, type Router, removeDeadLetter } from '@portent/runtime';
import type { StreamLog } from '../accept/stream-log.ts';
import { mqttStreamOf } from '../mqtt/messages.ts';
import { type Intake, takeAgain } from './reader.ts';

export function serveDeadLetters(
  router: Router,
  logs: ReadonlyMap<string, StreamLog>,
  intake: Omit<Intake, 'log'>,
): void {
  const { database } = intake;
  /** Only what an outside producer wrote holds readings. An internal message has lost its place in its partition. */
  const logOf = ({ topic }: DeadLetter) =>
    logs.get(mqttStreamOf(topic) ?? /\.ingest\.([\w-]+)$/.exec(topic)?.[1] ?? '');

  function present(letter: DeadLetter): DeadLetterEntry {
    const { payload_base64, truncated, ...rest } = letter;
    const text = Buffer.from(payload_base64, 'base64').toString();
    return {
      ...rest,
      stream: logOf(letter)?.stream.name ?? null,
      payload: text.slice(0, MAX_TEXT_LENGTH).toWellFormed(),
      truncated: truncated || text.length > MAX_TEXT_LENGTH,
    };
  }

  async function find(id: string): Promise<DeadLetter> {
    const letter = await findDeadLetter(database, id);
    if (letter) return letter;
    throw new PortentError('not-found', `There is no dead letter ${id}. It may have been replayed or discarded.`);
  }

  router.on(ROUTES.listDeadLetters, async ({ query: { cursor, limit } }) => {
    const [at, id] = decodeCursor(cursor, 'string', 'string') as string[];
    const letters = await listDeadLetters(database, at === undefined ? undefined : { at, id }, limit + 1);
    return pageFrom(letters, limit, (letter) => [letter.at, letter.dead_letter_id], present);
  });

  router.on(ROUTES.replayDeadLetter, async ({ params, body }) => {
    const letter = await find(params.id);
    const log = logOf(letter);
    if (!log)
      throw new PortentError(
        'conflict',
        `${letter.topic} is not the topic of a stream, so this can only be discarded.`,
      );
    if (letter.truncated && body.payload === undefined)
      throw new PortentError('conflict', 'The message was too large to keep whole. Give its text as "payload".');
    const value = body.payload === undefined ? Buffer.from(letter.payload_base64, 'base64') : Buffer.from(body.payload);
    const message = { key: letter.key ?? undefined, value, keyBinds: mqttStreamOf(letter.topic) !== undefined };
    const replayed = await takeAgain({ ...intake, log }, message);
    // It goes only once its readings are in the log. A crash between the two leaves repeats, which count once.
    await removeDeadLetter(database, params.id);
    return { replayed };
  });

  router.on(ROUTES.discardDeadLetter, async ({ params }) => {
    const letter = await find(params.id);
    await removeDeadLetter(database, params.id);
    return present(letter);
  });
}
