import { PortentError, quote } from '@portent/errors';
import { type ModelFiles, parseManifest, type View } from '@portent/project';

const FORM =
  'Send multipart/form-data with a file part "model", as in: curl -F model=@model.onnx -F manifest=@model.yaml';
const MAX_FILES = 100;
const FILE_NAME = /^[^./\\\p{Cc}][^/\\\p{Cc}]{0,199}$/u;

/** The parts `model` and `manifest`; every other file is one of weights, under its own name. */
export async function readUpload(
  body: Buffer,
  contentType: string | undefined,
  view: View | undefined,
): Promise<ModelFiles> {
  const form = await new Response(body, { headers: { 'content-type': contentType ?? '' } }).formData().catch(() => {
    throw new PortentError('invalid', `The body is not a form. ${FORM}`);
  });
  const bytesOf = async (part: string | Blob) =>
    typeof part === 'string' ? Buffer.from(part) : Buffer.from(await part.arrayBuffer());

  const model = form.get('model');
  if (model === null || typeof model === 'string')
    throw new PortentError('invalid', `The form has no model file. ${FORM}`);
  const files = [{ name: model.name.split(/[/\\]/).pop() || 'model.onnx', data: await bytesOf(model) }];
  for (const [field, part] of form) {
    if (part === model || field === 'manifest') continue;
    if (typeof part === 'string')
      throw new PortentError('invalid', `The form's field ${quote(field)} is not known. ${FORM}`);
    files.push({ name: part.name, data: await bytesOf(part) });
  }
  if (files.length > MAX_FILES) throw new PortentError('too-large', `A model may have ${MAX_FILES} files at most.`);
  for (const [index, { name }] of files.entries()) {
    if (FILE_NAME.test(name) && files.findIndex((file) => file.name === name) === index) continue;
    throw new PortentError(
      'invalid',
      `${quote(name)} cannot name a file of a model. Give each a name of its own, without folders.`,
    );
  }

  const manifest = form.get('manifest');
  if (manifest === null) return { files, manifest };
  return {
    files,
    manifest: parseManifest(await bytesOf(manifest), typeof manifest === 'string' ? 'manifest' : manifest.name, view),
  };
}
