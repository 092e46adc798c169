-- The state of `age`, `ewma` and `initial_mean` in which a backfill left an entity. Ingest takes it over, and deletes it.
CREATE TABLE feature_store.life_states (
  partition integer NOT NULL,
  number bigint GENERATED ALWAYS AS IDENTITY, -- backfill steps take turns, so rows commit in this order
  stream text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  state json NOT NULL,
  PRIMARY KEY (partition, number)
);
