// The API's objects, as far as the dashboard reads them. collector/http/openapi.json has them whole.

interface Subject {
  router?: string;
  router_id?: string;
  router_name?: string;
  connection_id?: string;
  source?: string;
  peer?: string;
  peer_id?: string;
  peer_asn?: number;
  peer_rd?: string;
  peer_type?: string;
  peer_bgp_id?: string;
  afi?: number;
  safi?: number;
}

interface Counts {
  open_us?: number;
  refreshed?: number;
  withdrawn?: number;
  stale?: number;
  added?: number;
}

interface RefreshWindow extends Subject, Counts {
  window_id: string;
  state: "open" | "ending" | "ended";
  kind: string;
  direction: string;
  view: string;
  accuracy: string;
  started_at: string;
  scope?: string;
  refresh_id?: number;
  flags?: string[];
  routes_before?: number;
  changed?: number;
  purged?: number;
  last_progress_at?: string;
  requested_at?: string;
  latency_us?: number;
  stalled?: boolean;
  outcome?: string;
  ended_at?: string;
  duration_us?: number;
  resent_share?: number;
  cause?: string;
  effect_view?: string;
  effect_accuracy?: string;
  paths_before?: number;
  paths_after?: number;
  effect_added?: number;
  effect_removed?: number;
  effect_changed?: number;
  unreachable?: number;
}

interface Effect {
  view: string;
  accuracy: string;
  paths_before: number;
  paths_after: number;
  added: number;
  removed: number;
  changed: number;
  unreachable: number;
}

/** A side is null where there was no such attribute, and absent where a group's routes vary. */
interface Difference {
  attribute: string;
  before?: unknown;
  after?: unknown;
  /** The members that a list gained and lost, likewise. */
  added?: unknown[];
  removed?: unknown[];
}

interface Group {
  key: string;
  count: number;
  differences?: Difference[];
  origin_asn?: number;
  unreachable?: number;
}

interface WindowDetail {
  window: RefreshWindow;
  effects?: Effect[];
  progress: Counts[];
  alerts: Alert[];
  anomalies: Anomaly[];
  route_sets: string[];
  history_error?: string;
}

interface Alert extends Subject {
  alert_id: string;
  name: string;
  state: string;
  severity: string;
  summary: string;
  fired_at: string;
  reason?: string;
  resolved_at?: string;
  resolution?: string;
  window_id?: string;
  open_us?: number;
  routes_before?: number;
  stale?: number;
  count?: number;
  unreachable?: number;
  sink?: string;
}

interface Anomaly extends Subject {
  id: string;
  time: string;
  code: string;
  message: string;
  hex?: string;
}

interface Router extends Subject {
  description?: string;
  state: "up" | "gone";
  since: string;
  reason?: string;
  last_message_at?: string;
  mirroring: string;
  peers: number;
  peers_up: number;
  paths: number;
  open_windows: number;
  messages: number;
  bytes: number;
  anomalies: number;
}

interface Capability {
  code: number;
  name?: string;
  [field: string]: unknown;
}

interface Open {
  asn: number;
  bgp_id: string;
  hold_time: number;
  capabilities?: Capability[];
}

interface PeerTable extends Subject {
  view: string;
  table_name?: string;
  paths: number;
  add_path?: boolean;
  end_of_rib?: boolean;
  truncated?: boolean;
}

interface Peer extends Subject {
  state: string;
  since: string;
  implicit?: boolean;
  local_address?: string;
  local_asn?: number;
  table_names?: string[];
  filtered?: boolean;
  graceful_restart?: boolean;
  former_paths?: number;
  sent_open?: Open;
  received_open?: Open;
  enhanced_refresh?: boolean;
  paths: number;
  open_windows: number;
  tables?: PeerTable[];
}

interface Route extends Subject {
  prefix?: string;
  path_id?: number;
  rd?: string;
  route_type?: number;
  labels?: number[];
  nlri?: Record<string, unknown>;
  view?: string;
  next_hop?: string;
  as_path?: number[];
  med?: number;
  local_pref?: number;
  communities?: string[];
  large_communities?: string[];
  extended_communities?: string[];
  previous?: Record<string, unknown>;
  unreachable?: boolean;
}

interface Durations {
  kind: string;
  count: number;
  min_us: number;
  p50_us: number;
  p90_us: number;
  p99_us: number;
  max_us: number;
}

interface Sink {
  name: string;
  connected: boolean;
  delivered_events: number;
  backlog_events: number;
  backlog_bytes: number;
  backlog_age_us: number;
  failures: number;
  set_aside: number;
  last_error?: string;
}

interface Status {
  version: string;
  collector?: string;
  time: string;
  demo: boolean;
  bmp_listen?: string;
  history?: string;
  routers: number;
  peers: number;
  peers_up: number;
  paths: number;
  open_windows: number;
  firing_alerts: number;
  outbox: { bytes: number; max_bytes: number; accepted_events: number; shed_events: number; full: boolean };
}

interface List<Item> {
  items: Item[];
  next: string | null;
  history_error?: string;
}

type Query = Record<string, string | number | undefined | null>;
type Child = Node | string | number | false | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | null | undefined>;

/** Where the user is: `#/windows/ID?set=stale` has the section "windows" and the id "ID". */
interface Place {
  section: string;
  id: string;
  query: Record<string, string>;
}

interface Page {
  title: string;
  content: Child;
  /** Milliseconds until it is fetched again, where that is costly. */
  lasts?: number;
}

type View = (place: Place, status: Status) => Promise<Page>;

interface Column<Item> {
  title: string;
  cell: (item: Item) => Child;
  /** "number" aligns right, "minor" is left out on a phone, "named" keeps its title there, "wrap" may fold. */
  style?: string;
  /** The column is left out unless this holds for some row. */
  when?: (item: Item) => unknown;
}
