-- Short ids for streams, field layouts and views. A changed definition gets a new id, so its rows never mix
-- with those of the old one. Times in this schema are UTC milliseconds by the stream's clock.
CREATE TABLE feature_store.definitions (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  fingerprint uuid NOT NULL UNIQUE,
  definition jsonb NOT NULL
);

CREATE SEQUENCE feature_store.tile_order;

-- One entity's readings within one tile, packed. Late readings add a row; none is ever updated.
CREATE TABLE feature_store.tiles (
  stream_id integer NOT NULL,
  layout_id integer NOT NULL,
  start_ms bigint NOT NULL,
  end_ms bigint NOT NULL,
  written bigint NOT NULL DEFAULT nextval('feature_store.tile_order'),
  entity_id text COLLATE "C" NOT NULL,
  readings bytea NOT NULL
) PARTITION BY RANGE (start_ms);
ALTER TABLE feature_store.tiles ALTER readings SET STORAGE EXTERNAL;
CREATE INDEX ON feature_store.tiles (stream_id, entity_id, start_ms);

CREATE TABLE feature_store.panes (
  pane_key text COLLATE "C" NOT NULL,
  start_ms bigint NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  summary bytea NOT NULL,
  PRIMARY KEY (pane_key, entity_id, start_ms)
) PARTITION BY RANGE (start_ms);
ALTER TABLE feature_store.panes ALTER summary SET STORAGE EXTERNAL;

CREATE TABLE feature_store.rows (
  view_id integer NOT NULL,
  revision integer NOT NULL,
  window_end_ms bigint NOT NULL,
  available_ms bigint NOT NULL,
  completeness float8 NOT NULL,
  reading_count integer NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  features bytea NOT NULL,
  PRIMARY KEY (view_id, entity_id, window_end_ms, revision)
) PARTITION BY RANGE (window_end_ms);
CREATE INDEX ON feature_store.rows (view_id, window_end_ms, entity_id);
