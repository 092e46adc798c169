-- What people have told a baseline about one entity. Each run applies those that the entity's state has not taken yet.
CREATE TABLE batch_scoring.corrections (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  entity_id text NOT NULL,
  kind text NOT NULL CHECK (kind IN ('accept', 'relearn')),
  from_ms bigint NOT NULL, -- by the watermark
  through_ms bigint NOT NULL
);
CREATE INDEX ON batch_scoring.corrections (model_id, entity_id);
