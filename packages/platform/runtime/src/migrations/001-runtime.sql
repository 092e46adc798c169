-- Offsets mean something only on the bus that gave them, so a database stays with its bus.
CREATE TABLE runtime.deployment (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  bus text NOT NULL,
  topic_prefix text NOT NULL,
  partitions integer NOT NULL
);

-- Every revision of the project file, as it was written, so without the values of its variables. The last is in force.
CREATE TABLE runtime.projects (
  revision integer PRIMARY KEY,
  text text NOT NULL,
  origin text NOT NULL,
  forced boolean NOT NULL,
  reason text,
  applied_at timestamptz NOT NULL DEFAULT now()
);

-- The file of the last start. Starting with the same one again leaves a project that was applied since in force.
CREATE TABLE runtime.started_with (text text);
INSERT INTO runtime.started_with VALUES (NULL);

CREATE TABLE runtime.checkpoints (
  service text NOT NULL,
  partition integer NOT NULL,
  epoch bigint NOT NULL DEFAULT 0, -- rises whenever a process takes the partition, which fences the one before
  next_offset bigint NOT NULL DEFAULT 0, -- the state reflects every message before this
  replay_offset bigint NOT NULL DEFAULT 0, -- reading resumes here, for state that is kept only in the log
  counts jsonb NOT NULL DEFAULT '{}',
  PRIMARY KEY (service, partition)
);

-- A checkpoint's state, which commits with it. In one value, a large fleet's would be more than a query can carry.
CREATE TABLE runtime.state_pieces (
  service text NOT NULL,
  partition integer NOT NULL,
  number integer NOT NULL,
  bytes bytea NOT NULL,
  PRIMARY KEY (service, partition, number)
);
ALTER TABLE runtime.state_pieces ALTER bytes SET STORAGE EXTERNAL;

-- Newer than the checkpoint, and only for the status.
CREATE TABLE runtime.progress (
  service text NOT NULL,
  partition integer NOT NULL,
  next_offset bigint NOT NULL,
  counts jsonb NOT NULL,
  PRIMARY KEY (service, partition)
);

CREATE TABLE runtime.streams (
  name text PRIMARY KEY,
  accepted bigint NOT NULL DEFAULT 0,
  rejected bigint NOT NULL DEFAULT 0,
  quarantined bigint NOT NULL DEFAULT 0,
  released bigint NOT NULL DEFAULT 0, -- from quarantine
  history_ends bigint NOT NULL DEFAULT 0,
  history_logged bigint NOT NULL DEFAULT 0, -- what was in the log when the last history ended
  history_at timestamptz, -- of the last part of a history that has not ended
  clock_ms bigint,
  heard_ms bigint, -- where the clock stood at the newest live reading
  input_at timestamptz NOT NULL DEFAULT now(),
  ticked_at timestamptz NOT NULL DEFAULT now()
);

-- When a stream with no-data rules had no readings at all. Each is stored before the readings that end it are logged.
CREATE TABLE runtime.pauses (
  stream text NOT NULL,
  to_ms bigint NOT NULL,
  from_ms bigint NOT NULL,
  PRIMARY KEY (stream, to_ms, from_ms)
);

-- One row, with the staleness of every scheduled model.
CREATE TABLE runtime.model_states (states jsonb NOT NULL);
INSERT INTO runtime.model_states VALUES ('[]');

CREATE TABLE runtime.instances (
  service text NOT NULL,
  url text NOT NULL,
  seen_at timestamptz NOT NULL,
  error text,
  revision integer NOT NULL, -- of the project that it runs
  PRIMARY KEY (service, url)
);

CREATE TABLE runtime.dead_letters (
  dead_letter_id uuid PRIMARY KEY,
  letter jsonb NOT NULL
);
