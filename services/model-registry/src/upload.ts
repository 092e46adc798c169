import { MAX_MODEL_FILES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { FileFinder, type ModelFile, type ModelFiles, parseManifest, type Role } from '@portent/project';

const FORM =
  'Send multipart/form-data with a file part "model", as in: curl -F model=@model.onnx -F manifest=@model.yaml';
const MAX_NAME_BYTES = 200;
/** These may be sent as text, and get these names then. */
const DOCUMENTS = new Map([
  ['manifest', 'manifest'],
  ['examples', 'examples.json'],
  ['profile', 'profile.json'],
]);

/** The parts `model`, `manifest`, `examples`, `profile` and `attachment`. Any other file is a cohort's, or weights. */
export async function readUpload(body: Buffer, contentType: string | undefined, role: Role): Promise<ModelFiles> {
  const form = await new Response(body, { headers: { 'content-type': contentType ?? '' } }).formData().catch(() => {
    throw new PortentError('invalid', `The body is not a form. ${FORM}`);
  });
  if (!(form.get('model') instanceof Blob)) throw new PortentError('invalid', `The form has no model file. ${FORM}`);
  if ([...form.keys()].length > MAX_MODEL_FILES + Number(form.has('manifest')))
    throw new PortentError('too-large', `A version may have ${MAX_MODEL_FILES} files at most.`);

  const single = new Map<string, ModelFile>();
  const others: ModelFile[] = [];
  const attachments: ModelFile[] = [];
  for (const [field, part] of form) {
    const file = await fileOf(field, part);
    if (field === 'attachment') attachments.push(file);
    else if (field !== 'model' && !DOCUMENTS.has(field)) others.push(file);
    else if (single.has(field)) throw new PortentError('invalid', `The form has two parts named ${quote(field)}.`);
    else single.set(field, file);
  }
  const model = single.get('model') as ModelFile;
  // Some clients send the path that they read the file from.
  if (!isGoodName(model.name)) model.name = model.name.split(/[/\\]/).pop() || 'model.onnx';

  const manifest = single.get('manifest');
  const upload: ModelFiles = {
    manifest: manifest ? parseManifest(manifest.data, manifest.name, role) : null,
    files: [model, ...others],
    examples: single.get('examples'),
    profile: single.get('profile'),
    attachments,
  };
  checkNames([...upload.files, upload.examples, upload.profile].flatMap((file) => file?.name ?? []));
  checkNames(attachments.map(({ name }) => name));
  checkNothingIsMissing(upload);
  return upload;
}

async function fileOf(field: string, part: string | File): Promise<ModelFile> {
  if (typeof part !== 'string') return { name: part.name, data: Buffer.from(await part.arrayBuffer()) };
  const name = DOCUMENTS.get(field);
  if (name) return { name, data: Buffer.from(part) };
  throw new PortentError('invalid', `The form's field ${quote(field)} is not known. ${FORM}`);
}

function isGoodName(name: string): boolean {
  const isGoodPart = (part: string) => /^[^\\\p{Cc}]+$/u.test(part) && part !== '.' && part !== '..';
  return Buffer.byteLength(name) <= MAX_NAME_BYTES && name.split('/').every(isGoodPart);
}

function checkNames(names: string[]): void {
  for (const [index, name] of names.entries()) {
    if (!isGoodName(name)) {
      throw new PortentError(
        'invalid',
        `${quote(name)} cannot name a file of a model. Expected a path of up to ${MAX_NAME_BYTES} bytes inside the model's folder.`,
      );
    }
    if (names.indexOf(name) < index)
      throw new PortentError('invalid', `Two files are named ${quote(name)}. Give each a name of its own.`);
  }
}

function checkNothingIsMissing({ manifest, examples, profile, attachments = [] }: ModelFiles): void {
  const finder = new FileFinder(attachments);
  const absent = Object.entries({
    examples: examples ? undefined : manifest?.examples,
    profile: profile ? undefined : manifest?.profile,
    attachment: manifest?.attachments?.find((path) => !finder.find(path)),
  }).find(([, path]) => path !== undefined);
  if (absent) {
    throw new PortentError(
      'invalid',
      `The manifest names ${quote(absent[1])}, which was not sent. Add it as a part named "${absent[0]}".`,
    );
  }
}
