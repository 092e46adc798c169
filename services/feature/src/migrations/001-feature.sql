-- How far each partition has stored a stream. It commits with the rows.
CREATE TABLE feature.positions (
  stream text NOT NULL,
  partition integer NOT NULL,
  closed_ms bigint NOT NULL,
  history_before_ms bigint NOT NULL,
  history_open boolean NOT NULL,
  panes_from_ms bigint NOT NULL,
  PRIMARY KEY (stream, partition)
);

-- From a backfill to the partition's owner: stored readings that lie in open windows of a view that is newer than they.
CREATE TABLE feature.reminders (
  stream text NOT NULL,
  partition integer NOT NULL,
  entity_id text NOT NULL,
  time_ms bigint NOT NULL
);

-- The views and calculated fields of the project in force.
CREATE TABLE feature.active (
  definition_id integer PRIMARY KEY,
  needs_backfill boolean NOT NULL
);

CREATE TABLE feature.backfills (
  backfill_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  stream text NOT NULL,
  views text[] NOT NULL,
  fields text[] NOT NULL,
  definition_ids integer[] NOT NULL,
  from_ms bigint,
  status text NOT NULL DEFAULT 'running',
  entities integer NOT NULL,
  entities_done integer NOT NULL DEFAULT 0,
  readings bigint NOT NULL DEFAULT 0,
  rows_written bigint NOT NULL DEFAULT 0,
  after_id text NOT NULL DEFAULT '', -- entities are done through this one
  -- For an entity that takes several steps: which, the time through which it is done, what share that is, and what
  -- its formulas remember.
  part_id text,
  part_ms bigint,
  part_share float8 NOT NULL DEFAULT 0,
  part_state bytea,
  error text,
  started_at timestamptz NOT NULL DEFAULT now(),
  finished_at timestamptz
);
CREATE UNIQUE INDEX one_backfill_for_each_stream ON feature.backfills (stream) WHERE status = 'running';

CREATE TABLE feature.training_sets (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  training_set_id text NOT NULL UNIQUE,
  created_at timestamptz NOT NULL DEFAULT now(),
  definition json -- null until all its input is stored
);

-- A training set's input rows, as gzipped JSON.
CREATE TABLE feature.training_inputs (
  training_set bigint NOT NULL REFERENCES feature.training_sets ON DELETE CASCADE,
  position integer NOT NULL,
  rows bytea NOT NULL,
  PRIMARY KEY (training_set, position)
);
ALTER TABLE feature.training_inputs ALTER rows SET STORAGE EXTERNAL;
