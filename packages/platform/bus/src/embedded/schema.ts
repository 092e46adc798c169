import type { Schema } from '@portent/database';
import segments from './migrations/001-segments.sql?raw';

export const EMBEDDED_LOG: Schema = { name: 'bus', migrations: [segments] };
