CREATE TABLE model_registry.files (
  sha256 text PRIMARY KEY,
  data bytea NOT NULL
);

CREATE TABLE model_registry.versions (
  model_id text NOT NULL,
  version integer NOT NULL,
  stage text NOT NULL,
  manifest json,
  signature json NOT NULL,
  files json NOT NULL,
  examples json,
  profile json,
  attachments json NOT NULL,
  published_by text,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (model_id, version)
);
CREATE UNIQUE INDEX one_release ON model_registry.versions (model_id) WHERE stage = 'release';

-- For each model, a stack of the versions that a release replaced. A rollback takes the top one.
CREATE TABLE model_registry.replaced (
  position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  version integer NOT NULL
);

CREATE TABLE model_registry.pins (
  model_id text PRIMARY KEY,
  version integer NOT NULL,
  actor text,
  reason text
);

CREATE TABLE model_registry.aliases (
  model_id text NOT NULL,
  alias text NOT NULL,
  version integer NOT NULL,
  PRIMARY KEY (model_id, alias)
);

CREATE TABLE model_registry.deployments (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  version integer NOT NULL,
  action text NOT NULL,
  stage text NOT NULL,
  alias text,
  forced boolean NOT NULL,
  actor text,
  reason text,
  canary json,
  at timestamptz NOT NULL DEFAULT clock_timestamp() -- not the transaction's start, which may have waited for the lock
);
CREATE INDEX ON model_registry.deployments (model_id, id);

CREATE FUNCTION model_registry.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION 'model_registry.% is append-only', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON model_registry.deployments
  EXECUTE FUNCTION model_registry.refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON model_registry.files
  EXECUTE FUNCTION model_registry.refuse_change();
-- Of a version, only `stage` ever changes.
CREATE TRIGGER append_only
  BEFORE UPDATE OF model_id, version, manifest, signature, files, examples, profile, attachments, published_by, created_at
  OR DELETE OR TRUNCATE ON model_registry.versions
  EXECUTE FUNCTION model_registry.refuse_change();
