-- One row holds the messages that one write brought to one partition.
CREATE TABLE bus.segments (
  topic text NOT NULL,
  partition integer NOT NULL,
  end_offset bigint NOT NULL, -- one past its last message
  first_offset bigint NOT NULL,
  written_at timestamptz NOT NULL DEFAULT now(),
  messages bytea NOT NULL,
  PRIMARY KEY (topic, partition, end_offset)
);

-- Packed floats hardly compress, and trying costs more than the write.
ALTER TABLE bus.segments ALTER messages SET STORAGE EXTERNAL;
