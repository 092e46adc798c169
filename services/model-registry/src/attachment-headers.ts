import { posix } from 'node:path';

/** These hold no script, so a browser may show them. SVG and HTML can, and are only downloaded. */
const SHOWN = new Map([
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.gif', 'image/gif'],
  ['.webp', 'image/webp'],
]);

/** An attachment is a user's file on Portent's own origin, so it must never run there. */
export function attachmentHeaders(name: string): Record<string, string> {
  const type = SHOWN.get(posix.extname(name).toLowerCase());
  // RFC 8187 allows fewer characters than a URL does.
  const encoded = encodeURIComponent(posix.basename(name)).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return {
    'content-type': type ?? 'application/octet-stream',
    'content-disposition': `${type ? 'inline' : 'attachment'}; filename*=UTF-8''${encoded}`,
    'content-security-policy': "default-src 'none'; sandbox",
    'x-content-type-options': 'nosniff',
  };
}
