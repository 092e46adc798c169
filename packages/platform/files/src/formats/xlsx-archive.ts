import { StringDecoder } from 'node:string_decoder';
import { messageOf, PortentError } from '@portent/errors';
import { Parser } from 'htmlparser2';
import yauzl, { type Entry } from 'yauzl';
import type { FileContext } from '../context.ts';
import { MAX_BUFFERED_BYTES, MIB } from '../limits.ts';
import { checkExpansion } from './bytes.ts';

/** Names come without their namespace prefix, which some writers add. */
export interface XmlHandler {
  open?(name: string, attributes: Record<string, string>): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** The XML parts of a zip archive. A part that is absent reads as empty. */
export interface Archive {
  has(path: string): boolean;
  /** Feeds a part to the handler, and yields its progress after each piece. */
  stream(path: string, handler: XmlHandler): AsyncIterable<number>;
  /** Reads a whole part. It is limited in size, because the handler keeps the content. */
  read(path: string, handler: XmlHandler): Promise<void>;
}

export async function openArchive(data: Buffer, context: FileContext): Promise<Archive> {
  const explain = (error: unknown) =>
    error instanceof PortentError ? error : context.error(`The workbook is damaged (${messageOf(error)}).`);
  const entries = new Map<string, Entry>();
  let zip: yauzl.ZipFile;
  try {
    zip = await yauzl.fromBufferPromise(data);
    for await (const entry of zip.eachEntry()) entries.set(entry.fileName, entry);
  } catch (error) {
    throw explain(error);
  }
  // yauzl stops a part that outgrows its stated size, so the stated sizes can be trusted.
  const expandedBytes = [...entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0);
  checkExpansion(data.length, expandedBytes, context);

  async function* stream(path: string, handler: XmlHandler): AsyncIterable<number> {
    const entry = entries.get(path);
    if (!entry) return;
    const local = (name: string) => name.slice(name.indexOf(':') + 1);
    const parser = new Parser(
      {
        onopentag: (name, attributes) => handler.open?.(local(name), attributes),
        ontext: (text) => handler.text?.(text),
        onclosetag: (name) => handler.close?.(local(name)),
      },
      { xmlMode: true },
    );
    const decoder = new StringDecoder();
    let readBytes = 0;
    try {
      for await (const piece of await zip.openReadStreamPromise(entry)) {
        parser.write(decoder.write(piece));
        readBytes += piece.length;
        yield readBytes / entry.uncompressedSize;
      }
    } catch (error) {
      throw explain(error);
    }
  }

  return {
    has: (path) => entries.has(path),
    stream,
    async read(path, handler) {
      if ((entries.get(path)?.uncompressedSize ?? 0) > MAX_BUFFERED_BYTES) {
        throw context.error(
          `The workbook has over ${MAX_BUFFERED_BYTES / MIB} MiB of text. Save it as CSV.`,
          'too-large',
        );
      }
      for await (const _ of stream(path, handler));
    },
  };
}
