-- The last few messages of each stream that could not be used.
CREATE TABLE ingest.refusals (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  stream text NOT NULL,
  at timestamptz NOT NULL DEFAULT now(),
  origin text NOT NULL,
  reason text NOT NULL,
  message text NOT NULL
);

-- What the birth of each Sparkplug node and device declared, until its death.
CREATE TABLE ingest.sparkplug_births (
  stream text NOT NULL,
  node text NOT NULL, -- group/node
  device text NOT NULL, -- empty for the node itself
  birth text NOT NULL, -- JSON, with its version in "format"
  PRIMARY KEY (stream, node, device)
);
