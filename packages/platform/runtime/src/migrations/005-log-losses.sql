-- The last message that was read of each Kafka partition. If the broker no longer has it, the log has gone backwards.
CREATE TABLE runtime.log_marks (
  topic text NOT NULL,
  partition integer NOT NULL,
  shift bigint NOT NULL, -- that was in force; see offset_shifts
  bus_offset bigint NOT NULL,
  time_ms bigint, -- its timestamp in Kafka. Null where only the offset is known
  PRIMARY KEY (topic, partition)
);

-- When a log goes backwards its new messages get a new shift. The messages that it kept go on under the earlier one.
ALTER TABLE runtime.offset_shifts ADD earlier_first_offset bigint, ADD earlier_shift bigint;

-- Messages that Kafka deleted before Portent had read them, and logs that went backwards.
CREATE TABLE runtime.log_losses (
  topic text NOT NULL,
  partition integer NOT NULL,
  cause text NOT NULL, -- 'deleted' or 'rewound'
  from_offset bigint NOT NULL,
  messages bigint NOT NULL,
  at_ms bigint NOT NULL,
  PRIMARY KEY (topic, partition, cause, from_offset)
);
