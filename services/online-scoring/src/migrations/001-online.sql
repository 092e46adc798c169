-- Short ids for models' names.
CREATE TABLE online_scoring.models (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text NOT NULL UNIQUE
);

-- One for each event that a model scored. The time and the identity are the reading's.
CREATE TABLE online_scoring.predictions (
  model integer NOT NULL,
  version integer NOT NULL,
  time_ms bigint NOT NULL,
  identity bigint NOT NULL,
  predicted_ms bigint NOT NULL,
  prediction float8,
  entity_id text COLLATE "C" NOT NULL,
  marks json, -- stale, missing, defaulted and error, where there are any
  PRIMARY KEY (model, time_ms, identity)
) PARTITION BY RANGE (time_ms);
CREATE INDEX ON online_scoring.predictions (model, entity_id, time_ms);

CREATE TABLE online_scoring.experiments (
  experiment_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  design json NOT NULL,
  released_version integer NOT NULL, -- another release ends it
  started_at timestamptz NOT NULL DEFAULT now(),
  stopped_at timestamptz,
  totals json -- of its arms, once its trials have expired
);
CREATE UNIQUE INDEX one_running ON online_scoring.experiments (model_id) WHERE stopped_at IS NULL;

-- One for each prediction that was made in an experiment.
CREATE TABLE online_scoring.trials (
  prediction_id uuid PRIMARY KEY,
  experiment_id integer NOT NULL,
  version integer NOT NULL,
  entity_id text, -- null in a bandit, which chooses for each prediction
  prediction float8,
  outcome float8
);
CREATE INDEX ON online_scoring.trials (experiment_id, (outcome IS NULL));
