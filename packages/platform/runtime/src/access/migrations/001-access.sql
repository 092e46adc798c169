CREATE TABLE access.keys (
  number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  key_id text PRIMARY KEY,
  hash text NOT NULL, -- SHA-256 of the whole key, which has too many random bits to need a slow hash
  kind text NOT NULL, -- user; process, for calls between services; or lent, to a command that Portent runs
  name text NOT NULL,
  roles text[] NOT NULL,
  rate integer NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz,
  revoked_at timestamptz,
  used_at timestamptz
);

CREATE TABLE access.audit (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  at timestamptz NOT NULL DEFAULT now(),
  key_id text,
  key_name text,
  address text NOT NULL,
  method text NOT NULL,
  path text NOT NULL,
  details json NOT NULL,
  status integer
);
CREATE INDEX ON access.audit (at);
CREATE INDEX ON access.audit (at) WHERE status = 401;
