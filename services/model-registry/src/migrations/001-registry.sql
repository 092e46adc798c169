CREATE TABLE model_registry.files (
  sha256 text PRIMARY KEY,
  data bytea NOT NULL
);

-- Only `stage` ever changes.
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

-- Append only.
CREATE TABLE model_registry.deployments (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  version integer NOT NULL,
  action text NOT NULL,
  stage text NOT NULL,
  forced boolean NOT NULL,
  reason text,
  canary json,
  at timestamptz NOT NULL DEFAULT now()
);
