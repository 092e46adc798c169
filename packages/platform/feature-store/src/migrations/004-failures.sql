-- Known failures. Alerting evaluates its alerts against them, and baselines leave them out of learning.
-- Times are milliseconds of the watermark, unless a comment says otherwise.
CREATE TABLE feature_store.failures (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  failure_id text PRIMARY KEY,
  entity text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  time_ms bigint NOT NULL,
  end_ms bigint,
  cause text,
  work_order_id text, -- no reference, because a failure outlives its work order
  created_by text,
  created_ms bigint NOT NULL -- by the wall clock
);
CREATE INDEX ON feature_store.failures (entity_id, entity, time_ms);
CREATE INDEX ON feature_store.failures (time_ms, number);
