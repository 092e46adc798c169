-- What one service of one process served in one minute.
CREATE TABLE serving.usage (
  model_id text NOT NULL,
  minute_ms bigint NOT NULL,
  version integer NOT NULL,
  via text NOT NULL,
  replica uuid NOT NULL,
  tally jsonb NOT NULL,
  PRIMARY KEY (model_id, minute_ms, version, via, replica)
);
