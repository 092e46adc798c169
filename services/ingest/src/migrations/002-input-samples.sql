-- Each stream's running counts, noted every few seconds for an hour. Their differences are the rate of input.
CREATE TABLE ingest.input_samples (
  stream text NOT NULL,
  slot bigint NOT NULL, -- replicas that sample at about the same time leave one row
  at timestamptz NOT NULL,
  accepted bigint NOT NULL,
  rejected bigint NOT NULL,
  PRIMARY KEY (stream, slot)
);
