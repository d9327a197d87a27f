-- Adds what RPKI says of a window and its effect, and the counts behind the graphs.

ALTER TABLE refresh_windows ADD COLUMN roas_changed_at text;
ALTER TABLE refresh_windows ADD COLUMN roas_added integer;
ALTER TABLE refresh_windows ADD COLUMN roas_removed integer;
ALTER TABLE window_effects ADD COLUMN removed_invalid integer;

-- Private: collector/model/sampler.h says what a row is. One with no peer is of the whole router.
CREATE TABLE stored_samples (
    id integer PRIMARY KEY, hourly boolean NOT NULL, time text NOT NULL,
    router_id text, peer text, peer_rd text, peer_bgp_id text,
    received integer, accepted integer, least_accepted integer, changes integer,
    router_received integer, router_accepted integer, disagrees boolean
);
CREATE INDEX stored_samples_time ON stored_samples (hourly, time);
CREATE INDEX stored_samples_peer ON stored_samples (router_id, peer, hourly, time);
CREATE INDEX routers_router_id ON routers (router_id, connected_at) WHERE router_id IS NOT NULL;
