-- Uploaded features and labels. The columns that look-ups read are named as in `rows`, so one query serves both.
CREATE TABLE feature_store.table_rows (
  view_id integer NOT NULL,
  layout_id integer NOT NULL,
  revision integer NOT NULL,
  window_end_ms bigint NOT NULL, -- the row's time
  generation integer NOT NULL, -- the number of the upload, for each table
  uploaded_ms bigint NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  features bytea NOT NULL,
  PRIMARY KEY (view_id, entity_id, window_end_ms, revision)
);
CREATE INDEX ON feature_store.table_rows (view_id, window_end_ms, entity_id);
CREATE INDEX ON feature_store.table_rows (view_id, generation);
