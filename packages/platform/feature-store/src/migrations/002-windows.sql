-- Short ids for streams, field layouts and views. A changed definition gets a new id, so its rows never mix
-- with those of the old one. Times in this schema are UTC milliseconds by the stream's clock.
CREATE TABLE feature_store.definitions (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  fingerprint uuid NOT NULL UNIQUE,
  definition jsonb NOT NULL
);

CREATE SEQUENCE feature_store.tile_order;

-- Rows are stamped with this. A training set raises it and records the one before, so later writes never show in it.
CREATE TABLE feature_store.generation (generation integer NOT NULL);
INSERT INTO feature_store.generation VALUES (1);

-- What lies before these times may have been deleted.
CREATE TABLE feature_store.horizons (
  stream text PRIMARY KEY,
  readings_ms bigint NOT NULL,
  features_ms bigint NOT NULL
);

-- One entity's readings within one tile, packed. Late readings add a row; only a backfill replaces one.
CREATE TABLE feature_store.tiles (
  stream_id integer NOT NULL,
  layout_id integer NOT NULL,
  start_ms bigint NOT NULL,
  end_ms bigint NOT NULL,
  late_ms bigint, -- when late readings became known
  written bigint NOT NULL DEFAULT nextval('feature_store.tile_order'),
  unpacked_bytes integer NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  readings bytea NOT NULL
) PARTITION BY RANGE (start_ms);
ALTER TABLE feature_store.tiles ALTER readings SET STORAGE EXTERNAL;
CREATE INDEX ON feature_store.tiles (stream_id, entity_id, start_ms);

CREATE TABLE feature_store.panes (
  stream_id integer NOT NULL,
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
  generation integer NOT NULL,
  live boolean NOT NULL, -- false while only history or a backfill has written the window
  entity_id text COLLATE "C" NOT NULL,
  features bytea NOT NULL,
  PRIMARY KEY (view_id, entity_id, window_end_ms, revision)
) PARTITION BY RANGE (window_end_ms);
CREATE INDEX ON feature_store.rows (view_id, window_end_ms, entity_id);
