-- Run once by psql when the postgres container makes its volume. ribtide creates the tables.
\set writer_password `cat /run/secrets/postgres_writer_password`
\set reader_password `cat /run/secrets/postgres_reader_password`

CREATE ROLE collector LOGIN PASSWORD :'writer_password';
CREATE ROLE grafana LOGIN PASSWORD :'reader_password';
ALTER ROLE grafana SET statement_timeout = '30s';
CREATE DATABASE ribtide OWNER collector ENCODING 'UTF8';

\connect ribtide
ALTER DEFAULT PRIVILEGES FOR ROLE collector GRANT SELECT ON TABLES TO grafana;
