-- Short ids for models' names.
CREATE TABLE online_scoring.models (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text NOT NULL UNIQUE,
  entity text NOT NULL
);

CREATE SEQUENCE online_scoring.batches;

-- One for each event that a model scored. The time and the identity are the reading's.
CREATE TABLE online_scoring.predictions (
  model integer NOT NULL,
  version integer NOT NULL,
  time_ms bigint NOT NULL,
  identity bigint NOT NULL,
  predicted_ms bigint NOT NULL,
  prediction float8,
  entity_id text COLLATE "C" NOT NULL,
  details json, -- its band, interval, error, and inputs without a value, where there are any
  batch bigint NOT NULL, -- the same for those that were stored together
  PRIMARY KEY (model, time_ms, identity)
) PARTITION BY RANGE (time_ms);
CREATE INDEX ON online_scoring.predictions (model, entity_id, time_ms);
CREATE INDEX ON online_scoring.predictions USING brin (batch) WITH (autosummarize = on);
