-- Runs do not commit in the order of their numbers, so the export gives them an order of its own.
CREATE SEQUENCE batch_scoring.export_positions;
ALTER TABLE batch_scoring.runs ADD export_position bigint;
CREATE INDEX ON batch_scoring.runs (kind, export_position) WHERE shadow IS NULL AND report ->> 'status' = 'succeeded';
