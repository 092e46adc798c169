-- Names this database in the tables that it exports to, since their positions mean nothing in another.
CREATE TABLE export.source (id uuid NOT NULL);
INSERT INTO export.source VALUES (gen_random_uuid());
