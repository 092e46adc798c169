import { type Batch, type Cleaner, FlatJson, parseLineProtocol, parseRecords } from '@portent/ingestion';
import { decodeText } from '@portent/text/decode';
import type { Upload } from './cleaning-pool.ts';

export function parseUpload({ columns, stream: { fields } }: Cleaner, upload: Upload): Batch {
  if ('lines' in upload) return parseLineProtocol(upload.lines, upload.precision, columns, fields.length);
  const body = Buffer.from(upload.body.buffer, upload.body.byteOffset, upload.body.length);
  const flat = new FlatJson(body, columns, fields.length);
  const records = flat.read(upload.format);
  return records ? { records, keys: flat.keys } : { records: parseRecords(decodeText(body), upload.format) };
}
