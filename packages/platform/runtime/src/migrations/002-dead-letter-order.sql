CREATE INDEX ON runtime.dead_letters ((letter ->> 'at') COLLATE "C", dead_letter_id);
