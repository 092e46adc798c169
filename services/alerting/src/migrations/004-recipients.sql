-- A mail that has reached only some of its recipients stays pending for the others, with a pause of its own.
ALTER TABLE alerting.deliveries ADD recipients text[], ADD retry_ms bigint NOT NULL DEFAULT 0;
