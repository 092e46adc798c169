-- Times are milliseconds of the wall clock.

CREATE TABLE alerting.silences (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  silence_id text PRIMARY KEY,
  match json NOT NULL,
  starts_ms bigint NOT NULL,
  ends_ms bigint NOT NULL,
  comment text,
  created_by text,
  ended_by text
);
CREATE INDEX ON alerting.silences (ends_ms);

-- One row: the silences and maintenance windows that every unresolved alert's `silenced_by` agrees with.
CREATE TABLE alerting.in_force (silences json NOT NULL);
INSERT INTO alerting.in_force VALUES ('[]');

CREATE TABLE alerting.work_orders (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  work_order_id text PRIMARY KEY,
  alert_id text COLLATE "C" NOT NULL UNIQUE REFERENCES alerting.alerts ON DELETE CASCADE,
  entity_id text COLLATE "C" NOT NULL,
  status text NOT NULL,
  dispatched boolean NOT NULL, -- its newest revision
  work_order json NOT NULL
);
CREATE INDEX ON alerting.work_orders (number) WHERE NOT dispatched;

-- What a receiver knows of an alert, until it has been told of its end.
CREATE TABLE alerting.interests (
  receiver text NOT NULL,
  alert_id text COLLATE "C" NOT NULL,
  thread text NOT NULL,
  grouping json,
  heard boolean NOT NULL, -- that it is firing
  news boolean NOT NULL, -- that it has not been told
  severity text NOT NULL,
  alert json NOT NULL,
  PRIMARY KEY (alert_id, receiver)
);
CREATE INDEX ON alerting.interests (receiver, thread);

CREATE TABLE alerting.groups (
  receiver text NOT NULL,
  thread text NOT NULL,
  first_ms bigint, -- of the news that waits
  due_ms bigint,
  sent_ms bigint,
  PRIMARY KEY (receiver, thread)
);
CREATE INDEX ON alerting.groups (due_ms) WHERE due_ms IS NOT NULL;

CREATE TABLE alerting.receivers (
  name text PRIMARY KEY,
  busy_until_ms bigint NOT NULL DEFAULT 0, -- the lease of the process that is sending
  next_attempt_ms bigint NOT NULL DEFAULT 0,
  failures integer NOT NULL DEFAULT 0, -- in a row
  failing_since_ms bigint,
  last_error text,
  delivered_ms bigint,
  resent_ms bigint NOT NULL DEFAULT 0
);

-- The outbox of each receiver, and the record of what has left it.
CREATE TABLE alerting.deliveries (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  delivery_id text PRIMARY KEY,
  receiver text NOT NULL,
  thread text NOT NULL,
  alert_ids text[] NOT NULL,
  status text NOT NULL,
  created_ms bigint NOT NULL,
  attempts integer NOT NULL DEFAULT 0,
  message json NOT NULL
);
CREATE INDEX ON alerting.deliveries (receiver, (attempts / 5), number) WHERE status = 'pending';
CREATE INDEX ON alerting.deliveries (receiver, thread, number) WHERE status = 'pending';
CREATE INDEX ON alerting.deliveries (created_ms) WHERE status = 'pending';
CREATE INDEX ON alerting.deliveries USING gin (alert_ids);

CREATE TABLE alerting.attempts (
  delivery_id text NOT NULL REFERENCES alerting.deliveries ON DELETE CASCADE,
  number integer NOT NULL,
  attempt json NOT NULL,
  PRIMARY KEY (delivery_id, number)
);
