import { PortentError, quote } from '@portent/errors';
import { FileFinder, type ModelFile, type ModelFiles, weightNameOf } from '@portent/project';
import { ModelProcess } from './model-process.ts';
import { openSession, type Session } from './session.ts';

const BASE_MEMORY_BYTES = 2 ** 30;
/** Tree ensembles take several times their file's size while they load. */
const MEMORY_PER_FILE_BYTE = 10;

/** Opens the ONNX files of one version, each once, in one process. */
export class VersionSessions {
  readonly host: ModelProcess;
  readonly #finder: FileFinder;
  readonly #defaultPath: string;
  readonly #opened = new Map<ModelFile, Session>();

  constructor(
    { manifest, files }: ModelFiles,
    readonly batchCpuMs: number,
  ) {
    const bytes = files.reduce((sum, { data }) => sum + data.length, 0);
    this.#finder = new FileFinder(files);
    this.#defaultPath = manifest?.file ?? files[0].name;
    this.#finder.assign(this.#defaultPath, files[0]);
    this.host = new ModelProcess(BASE_MEMORY_BYTES + MEMORY_PER_FILE_BYTE * bytes);
  }

  /** By its path in the manifest. */
  async open(path = this.#defaultPath): Promise<Session> {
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
}
