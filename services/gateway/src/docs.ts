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
  function serve(type: string, content: () => string | Promise<Buffer>, ...paths: string[]): void {
    const headers = { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': POLICY };
    for (const path of paths) pages.set(path, async () => ({ headers, content: await content() }));
  }
  const asset = (name: string) => () => readFile(new URL(`./assets/${name}`, import.meta.url));

  serve('text/html', () => PAGE, '/docs', '/docs/');
  serve('application/json', () => JSON.stringify(openApiDocument(version)), '/openapi.json', '/api/v1/openapi.json');
  serve('text/javascript', () => START, '/docs/start.js');
  serve('text/javascript', asset('swagger-ui-bundle.js'), '/docs/swagger-ui-bundle.js');
  serve('text/css', asset('swagger-ui.css'), '/docs/swagger-ui.css');
}
