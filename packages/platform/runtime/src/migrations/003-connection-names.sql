-- The application_name of the process's connections to Postgres.
ALTER TABLE runtime.instances ADD COLUMN connection_name text;
