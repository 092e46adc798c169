import { PortentError, quote } from '@portent/errors';
import { FileFinder, type ModelFile, type ModelFiles, weightNameOf } from '@portent/project';
import { ModelProcess } from './model-process.ts';
import { type OwnSession, openSession } from './session.ts';

const BASE_MEMORY_BYTES = 2 ** 30;
/** Tree ensembles take several times their file's size while they load. */
const MEMORY_PER_FILE_BYTE = 10;

export function bytesOf(files: ModelFile[]): number {
  return files.reduce((sum, { data }) => sum + data.length, 0);
}

/** A process for files of this size in all. */
export function processFor(fileBytes: number): ModelProcess {
  return new ModelProcess(BASE_MEMORY_BYTES + MEMORY_PER_FILE_BYTE * fileBytes);
}

/** Opens each ONNX file of a version once, all in one process. It starts its own process unless it is given one. */
export class VersionSessions {
  readonly #finder: FileFinder;
  readonly #defaultPath: string;
  readonly #opened = new Map<ModelFile, OwnSession>();

  constructor(
    { manifest, files }: ModelFiles,
    readonly batchCpuMs: number,
    readonly host: ModelProcess = processFor(bytesOf(files)),
  ) {
    this.#finder = new FileFinder(files);
    this.#defaultPath = manifest?.file ?? files[0].name;
    this.#finder.assign(this.#defaultPath, files[0]);
  }

  /** Opens a file by its path in the manifest. */
  async open(path = this.#defaultPath): Promise<OwnSession> {
    const file = this.#finder.find(path);
    if (!file) {
      throw new PortentError(
        'invalid',
        `The manifest names ${quote(path)}, which was not sent. Add it as a file part under that name.`,
      );
    }
    const findWeights = (weights: string) => this.#finder.find(weightNameOf(path, weights));
    const session = this.#opened.get(file) ?? (await openSession(this.host, file, findWeights, this.batchCpuMs));
    this.#opened.set(file, session);
    return session;
  }

  /** Leaves the process running. */
  async release(): Promise<void> {
    for (const session of this.#opened.values()) await session.release();
  }
}
