ALTER TABLE access.audit ADD COLUMN changes text[] NOT NULL DEFAULT '{}';
