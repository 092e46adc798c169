-- Times are milliseconds of the watermark, unless a comment says otherwise.

-- Each opening or reopening of an alert, for each of its rules or models. Timelines cannot serve, since they are trimmed.
CREATE TABLE alerting.spans (
  alert_id text COLLATE "C" NOT NULL,
  entity text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  source text NOT NULL,
  name text NOT NULL,
  opened_ms bigint NOT NULL,
  closed_ms bigint,
  joined boolean NOT NULL, -- another model opened the alert
  updated_ms bigint NOT NULL -- by the wall clock, for retention
);
CREATE INDEX ON alerting.spans (entity_id, entity, opened_ms);
CREATE INDEX ON alerting.spans (alert_id) WHERE closed_ms IS NULL;

-- One row: the latest end of a span that retention has deleted.
CREATE TABLE alerting.spans_expired (through_ms bigint);
INSERT INTO alerting.spans_expired VALUES (NULL);

-- The spans of existing alerts come from what is left of their timelines.
WITH revisions AS (
  SELECT id, alert_id, r.*,
    (1000 * extract(epoch FROM last_detected_at))::bigint AS detected_ms,
    count(*) FILTER (WHERE change IN ('opened', 'reopened')) OVER (PARTITION BY alert_id ORDER BY id) AS opening
  FROM alerting.changes, json_to_record(alert) AS r (
    change text, source text, rule text, model_id text, flagged_by text[], resolution text,
    last_detected_at timestamptz, resolved_at timestamptz, updated_at timestamptz)
  WHERE source <> 'system'
), endings AS (
  SELECT alert_id, opening, opening = max(opening) OVER (PARTITION BY alert_id) AS is_last,
    -- An operator's `resolved_at` is by the wall clock, and so of no use here.
    (1000 * extract(epoch FROM min(resolved_at) FILTER (WHERE resolution <> 'operator')))::bigint AS resolved_ms,
    max(detected_ms) FILTER (WHERE resolved_at IS NULL) AS detected_ms,
    (1000 * extract(epoch FROM max(updated_at)))::bigint AS updated_ms
  FROM revisions GROUP BY alert_id, opening
), beginnings AS (
  SELECT alert_id, opening, name, min(detected_ms) AS opened_ms,
    row_number() OVER (PARTITION BY alert_id, opening ORDER BY min(id), name) > 1 AS joined
  -- `flagged_by` never forgets a model, so after a reopening only the leading model is certain.
  FROM revisions, unnest(CASE WHEN source <> 'model' THEN ARRAY[rule] WHEN opening = 1 THEN flagged_by ELSE ARRAY[model_id] END) AS name
  WHERE opening > 0 AND resolved_at IS NULL AND name IS NOT NULL GROUP BY alert_id, opening, name
)
INSERT INTO alerting.spans
SELECT alert_id, entity, entity_id, source, name, opened_ms,
  CASE WHEN NOT is_last THEN coalesce(resolved_ms, detected_ms)
    WHEN status IN ('RESOLVED', 'FALSE_POSITIVE') THEN coalesce(resolved_ms, (memory ->> 'closedMs')::numeric::bigint, detected_ms) END,
  joined, updated_ms
FROM beginnings JOIN endings USING (alert_id, opening) JOIN alerting.alerts USING (alert_id);
