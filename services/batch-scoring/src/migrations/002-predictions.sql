-- 'scores' of a view, or 'predictions' for every entity. The latter have no window.
ALTER TABLE batch_scoring.runs ADD kind text NOT NULL DEFAULT 'scores';

-- A model's predictions for one kind of entity.
CREATE TABLE batch_scoring.series (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  model_id text NOT NULL,
  entity text NOT NULL,
  whole_from bigint NOT NULL DEFAULT 0, -- of runs before this one, retention has kept only what still stood after it
  UNIQUE (model_id, entity)
);

-- Each stands until its entity's next. They commit with their run, or not at all.
CREATE TABLE batch_scoring.predictions (
  series integer NOT NULL,
  version integer NOT NULL,
  run bigint NOT NULL,
  prediction float8, -- null withdraws the one before
  entity_id text COLLATE "C" NOT NULL,
  band text,
  details text, -- JSON
  PRIMARY KEY (series, entity_id, run)
);
CREATE INDEX ON batch_scoring.predictions (series, run DESC, entity_id);

-- Every entity that has had a prediction.
CREATE TABLE batch_scoring.latest (
  series integer NOT NULL,
  entity_id text COLLATE "C" NOT NULL,
  digest bigint, -- of all that decided the one that stands; null where none does
  band text,
  PRIMARY KEY (series, entity_id)
);

-- The time through which each schedule of predictions has been dealt with, by the wall clock and by the streams'.
CREATE TABLE batch_scoring.prediction_marks (
  model_id text NOT NULL,
  schedule text NOT NULL,
  clock text NOT NULL,
  through_ms bigint NOT NULL,
  PRIMARY KEY (model_id, clock)
);

CREATE TABLE batch_scoring.summaries (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  summary_id uuid NOT NULL UNIQUE,
  summary json NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  published boolean NOT NULL DEFAULT false,
  delivery text, -- as the API shows it
  delivery_error text,
  attempts integer NOT NULL DEFAULT 0,
  next_attempt_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON batch_scoring.summaries (number) WHERE NOT published OR delivery = 'pending';
