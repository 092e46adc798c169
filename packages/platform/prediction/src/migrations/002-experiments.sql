CREATE TABLE serving.experiments (
  experiment_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  design json NOT NULL,
  released_version integer NOT NULL, -- another release ends it
  started_at timestamptz NOT NULL DEFAULT now(),
  stopped_at timestamptz,
  totals json -- of its arms, once its trials have expired
);
CREATE UNIQUE INDEX one_running ON serving.experiments (model_id) WHERE stopped_at IS NULL;

-- One for each prediction that was made in an experiment.
CREATE TABLE serving.trials (
  prediction_id uuid PRIMARY KEY,
  experiment_id integer NOT NULL,
  version integer NOT NULL,
  entity_id text, -- null in a bandit, which chooses for each prediction
  prediction float8,
  outcome float8
);
CREATE INDEX ON serving.trials (experiment_id, (outcome IS NULL));
