-- The identities of accepted readings, 8 bytes each, in blocks of neighbouring times. Written with each checkpoint.
CREATE TABLE ingest.seen (
  stream text NOT NULL,
  partition integer NOT NULL,
  sent_ms int8range NOT NULL, -- covers the times, as sent, of the block's readings
  expires_at timestamptz, -- set for readings whose time was replaced
  identities bytea NOT NULL
);
ALTER TABLE ingest.seen ALTER identities SET STORAGE EXTERNAL;
CREATE INDEX ON ingest.seen USING gist (sent_ms);
CREATE INDEX ON ingest.seen (expires_at) WHERE expires_at IS NOT NULL;

-- What one request brought of one unknown entity.
CREATE TABLE ingest.quarantine (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  stream text COLLATE "C" NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  arrival_ms bigint NOT NULL,
  history boolean NOT NULL,
  readings integer NOT NULL,
  records text NOT NULL -- a JSON list of the readings as they were sent
);
CREATE INDEX ON ingest.quarantine (stream, entity_id);
