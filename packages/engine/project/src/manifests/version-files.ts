import type { Manifest } from '@portent/contracts';

export interface ModelFile {
  /** A relative path, with "/" between folders. */
  name: string;
  data: Buffer;
}

/** The files that make up one version of a model. */
export interface ModelFiles {
  manifest: Manifest | null;
  /** The default ONNX file first, then the files of cohorts and weights. */
  files: ModelFile[];
  examples?: ModelFile;
  profile?: ModelFile;
  attachments?: ModelFile[];
}
