-- A reopened alert takes a new place in lists, from the sequence of `number`.
ALTER TABLE alerting.alerts ADD COLUMN reopened_number bigint;
CREATE INDEX ON alerting.alerts ((coalesce(reopened_number, number)));
CREATE INDEX ON alerting.alerts (status, (coalesce(reopened_number, number))) WHERE NOT suppressed;

UPDATE alerting.work_orders o SET work_order = (work_order::jsonb || jsonb_build_object(
  'alert_resolution', a.alert ->> 'resolution', 'alert_resolved_at', a.alert ->> 'resolved_at'))::json
FROM alerting.alerts a
WHERE a.alert_id = o.alert_id AND o.status IN ('OPEN', 'IN_PROGRESS') AND a.status IN ('RESOLVED', 'FALSE_POSITIVE');
