import { ROUTES } from '@portent/contracts';
import { Upload } from 'lucide-react';
import { useNavigate } from 'react-router';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, text } from '../ui/forms.tsx';

/** Without `model`, the dialog asks for the model's name. */
export function UploadButton({ model }: { model?: string }) {
  const navigate = useNavigate();
  async function upload(form: FormData): Promise<string> {
    const name = model ?? text(form, 'name') ?? '';
    const body = new FormData();
    // An untouched file input submits a file without a name.
    for (const [part, file] of form) if (file instanceof File && file.name) body.append(part, file);
    const { version } = await client().call(ROUTES.publishVersion, {
      params: { name },
      query: { actor: actor() },
      body,
    });
    void navigate(`/models/${name}/versions`);
    return `Published version ${version} of ${name} as a draft.`;
  }
  return (
    <DialogButton
      calls={ROUTES.publishVersion}
      label={
        <>
          <Upload /> Upload a version
        </>
      }
      className="primary"
      title={model ? `Upload a version of ${model}` : 'Upload a version'}
      confirm="Upload"
      action={upload}
    >
      {!model && (
        <Field label="Model's name" hint="A new name makes a new model.">
          <input name="name" required maxLength={64} />
        </Field>
      )}
      <Field label="ONNX file">
        <input name="model" type="file" required />
      </Field>
      <Field label="Manifest" hint="YAML or JSON that names the inputs. Needed to score features.">
        <input name="manifest" type="file" />
      </Field>
      <details>
        <summary>Other files that the manifest names</summary>
        <Field label="Examples">
          <input name="examples" type="file" />
        </Field>
        <Field label="Training profile">
          <input name="profile" type="file" />
        </Field>
        <Field label="Files of cohorts, and weights">
          <input name="file" type="file" multiple />
        </Field>
        <Field label="Attachments">
          <input name="attachment" type="file" multiple />
        </Field>
      </details>
    </DialogButton>
  );
}
