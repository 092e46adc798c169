CREATE TABLE alerting.alerts (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE, -- the order of lists
  alert_id text COLLATE "C" PRIMARY KEY,
  -- Set on the newest alert of a rule, or of all models together. Older alerts and suppressed records have none.
  cause text,
  memory json, -- what the policy must remember of the newest
  alert json NOT NULL, -- as the API shows it
  -- Copies of its fields, for searching. Generated columns would parse it once for each.
  entity text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  labels jsonb NOT NULL,
  source text NOT NULL,
  rule text,
  model_id text,
  flagged_by text[] NOT NULL,
  severity text NOT NULL,
  status text NOT NULL,
  verdict text,
  assignee text,
  silenced_by text,
  suppressed boolean NOT NULL,
  words text NOT NULL, -- its title and description, in lower case
  -- ISO 8601 in UTC, which sorts as text.
  first_detected_at text COLLATE "C" NOT NULL,
  escalates_at text COLLATE "C" -- null while nothing can escalate it
);
CREATE UNIQUE INDEX one_alert_for_each_cause ON alerting.alerts (entity_id, entity, cause) WHERE cause IS NOT NULL;
CREATE INDEX ON alerting.alerts (entity_id, number);
CREATE INDEX ON alerting.alerts (status, number) WHERE NOT suppressed;
CREATE INDEX ON alerting.alerts (escalates_at) WHERE escalates_at IS NOT NULL;
CREATE INDEX ON alerting.alerts (silenced_by) WHERE silenced_by IS NOT NULL;
CREATE INDEX ON alerting.alerts (cause) WHERE entity = 'system' AND cause IS NOT NULL;
CREATE INDEX ON alerting.alerts (source)
  WHERE cause IS NOT NULL AND source IN ('fallback', 'system') AND status NOT IN ('RESOLVED', 'FALSE_POSITIVE');

-- What scoring last reported of each model.
CREATE TABLE alerting.reports (
  model_id text PRIMARY KEY,
  through_ms bigint,
  missing_due_ms bigint,
  paused boolean NOT NULL,
  in_service boolean NOT NULL
);

-- One row: since when runs and windows have been missing.
CREATE TABLE alerting.watch (memory jsonb NOT NULL);
INSERT INTO alerting.watch VALUES ('{}');

-- Each model's latest word on an entity.
CREATE TABLE alerting.verdicts (
  entity text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  verdicts json NOT NULL,
  PRIMARY KEY (entity_id, entity)
) WITH (fillfactor = 60);

-- Every revision of every alert, which is also its timeline. It commits with the change, and is then sent to the topic.
CREATE TABLE alerting.changes (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  position bigint UNIQUE, -- given on sending, by one process at a time, so that a reader who follows it misses none
  dispatched boolean NOT NULL DEFAULT false, -- to receivers
  alert_id text COLLATE "C" NOT NULL,
  alert json NOT NULL
);
CREATE INDEX ON alerting.changes (id) WHERE position IS NULL;
CREATE INDEX ON alerting.changes (id) WHERE NOT dispatched;
CREATE INDEX ON alerting.changes (alert_id, id);
