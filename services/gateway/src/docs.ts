import { readFile } from 'node:fs/promises';
import { openApiDocument } from '@portent/contracts';
import type { Router } from '@portent/runtime';

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Portent API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="api"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script src="/docs/start.js"></script>
</html>`;
/** Swagger UI writes styles into its elements. */
const POLICY = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

const START =
  "SwaggerUIBundle({ url: '/openapi.json', dom_id: '#api', validatorUrl: null, defaultModelsExpandDepth: -1 });";

export function serveDocs({ pages }: Router, version: string): void {
  const text = (type: string, content: () => string | Promise<Buffer>) => async () => ({
    headers: { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': POLICY },
    content: await content(),
  });
  const asset = (name: string) => () => readFile(new URL(`./assets/${name}`, import.meta.url));

  for (const path of ['/docs', '/docs/'])
    pages.set(
      path,
      text('text/html', () => PAGE),
    );
  for (const path of ['/openapi.json', '/api/v1/openapi.json']) {
    pages.set(
      path,
      text('application/json', () => JSON.stringify(openApiDocument(version))),
    );
  }
  pages.set(
    '/docs/start.js',
    text('text/javascript', () => START),
  );
  pages.set('/docs/swagger-ui-bundle.js', text('text/javascript', asset('swagger-ui-bundle.js')));
  pages.set('/docs/swagger-ui.css', text('text/css', asset('swagger-ui.css')));
}
