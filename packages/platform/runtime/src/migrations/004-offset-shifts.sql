-- A restore publishes messages again, and the bus gives them other offsets than those in checkpoints and saved state.
CREATE TABLE runtime.offset_shifts (
  topic text NOT NULL, -- without the prefix
  partition integer NOT NULL,
  first_offset bigint NOT NULL, -- of the first restored message, as the database knows it
  shift bigint NOT NULL, -- added to the bus's offset, it gives the database's
  PRIMARY KEY (topic, partition)
);
