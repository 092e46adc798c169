-- How each stream's input compares with its declaration. Ingest writes it, and the status reads it.
CREATE TABLE runtime.input_notes (
  stream text NOT NULL,
  kind text NOT NULL, -- arrived (a field's column), unread (a key), unknown_tag, or missing (values)
  name text NOT NULL,
  count bigint NOT NULL,
  PRIMARY KEY (stream, kind, name)
);
