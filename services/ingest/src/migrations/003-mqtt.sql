-- Part of every MQTT client id, so that two deployments on one broker cannot take each other's messages.
CREATE TABLE ingest.mqtt_identity (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  tag text NOT NULL DEFAULT left(gen_random_uuid()::text, 8)
);
INSERT INTO ingest.mqtt_identity DEFAULT VALUES;

-- The sessions that the broker may hold. A row goes only once its session has been emptied and ended.
CREATE TABLE ingest.mqtt_sessions (
  stream text NOT NULL,
  number integer NOT NULL,
  -- The last revision of the project that asked for it.
  revision integer NOT NULL,
  -- All that it has had, newest first: to end old subscriptions, and to read the topics of what they left queued.
  filters text[] NOT NULL,
  patterns text[] NOT NULL,
  has_subscribed boolean NOT NULL DEFAULT false,
  PRIMARY KEY (stream, number)
);

-- The processes among which the sessions are dealt.
CREATE TABLE ingest.mqtt_readers (
  reader uuid PRIMARY KEY,
  joined_at timestamptz NOT NULL DEFAULT now(),
  seen_at timestamptz NOT NULL DEFAULT now()
);
