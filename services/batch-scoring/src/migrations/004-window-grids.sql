-- Set for a view with a time zone, whose windows differ in length when clocks change.
ALTER TABLE batch_scoring.runs ADD COLUMN grid jsonb;
