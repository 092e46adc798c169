// The entry of a model's process. ONNX Runtime blocks the thread that it runs on, so a second thread enforces the
// limits.
import { isMainThread } from 'node:worker_threads';

if (isMainThread) (await import('./child/supervisor.ts')).supervise(new URL(import.meta.url));
else (await import('./child/sessions.ts')).serveSessions();
