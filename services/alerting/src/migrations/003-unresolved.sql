-- Every open console counts these, and this spares it reading the alerts themselves.
CREATE INDEX ON alerting.alerts (entity_id, entity) INCLUDE (status, severity)
  WHERE NOT suppressed AND status NOT IN ('RESOLVED', 'FALSE_POSITIVE');
