-- Raised by each change of attributes. Writers queue on this row, so versions rise in the order of their commits.
CREATE TABLE feature_store.attribute_version (version bigint NOT NULL);
INSERT INTO feature_store.attribute_version VALUES (0);

CREATE TABLE feature_store.entities (
  entity text NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  attributes jsonb NOT NULL DEFAULT '{}',
  version bigint NOT NULL DEFAULT 0, -- stays 0 for an entity that only its readings registered
  registered_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (entity, entity_id)
);
CREATE INDEX ON feature_store.entities (version) WHERE version > 0;

CREATE TABLE feature_store.cohorts (
  entity text NOT NULL,
  cohort text COLLATE "C" NOT NULL,
  attributes jsonb NOT NULL,
  PRIMARY KEY (entity, cohort)
);
