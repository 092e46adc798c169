import { outputOf } from './probe.ts';

export const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];

/** librdkafka may have been built without some codecs. */
export function kcatHasCodecs(): boolean {
  const features = /builtin\.features=([\w,]+)/.exec(outputOf(['kcat', '-V']))?.[1].split(',') ?? [];
  return CODECS.every((codec) => features.includes(codec));
}

export const hasKcat = kcatHasCodecs();
