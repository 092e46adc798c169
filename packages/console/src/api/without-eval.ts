// Imported before any schema is made. Otherwise zod tries `new Function`, which the page's policy reports as a violation.
import { config } from 'zod';

config({ jitless: true });
