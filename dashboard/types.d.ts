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
  peer_description?: string;
  peer_vrf?: string;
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
  effect_removed_invalid?: number;
  roas_changed_at?: string;
  roas_added?: number;
  roas_removed?: number;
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
  removed_invalid?: number;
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
  silenced?: boolean;
}

interface Anomaly extends Subject {
  id: string;
  time: string;
  code: string;
  message: string;
  hex?: string;
}

/** Each is absent where that view is not monitored. */
interface RouteCounts {
  received?: number;
  accepted?: number;
}

interface Router extends Subject, RouteCounts {
  description?: string;
  state: "up" | "gone";
  since: string;
  reason?: string;
  last_message_at?: string;
  mirroring: string;
  mirroring_known?: boolean;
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

interface PeerDown {
  time: string;
  summary: string;
  notification?: { code: number; subcode: number };
  shutdown_message?: string;
}

interface Peer extends Subject, RouteCounts {
  flaps?: number;
  recent_flaps?: string[];
  last_down?: PeerDown;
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
  rpki?: string;
}

/** One between two times has no time, action or window. */
interface Change extends Route {
  change: string;
  id?: string;
  time?: string;
  action?: string;
  window_id?: string;
}

interface Churn extends Subject {
  prefix?: string;
  rd?: string;
  peers?: number;
  prefixes?: number;
  changes: number;
  added: number;
  changed: number;
  removed: number;
  last_at: string;
}

interface GraphPoint extends RouteCounts {
  time: string;
  least_accepted?: number;
  changes_per_minute?: number;
  router_received?: number;
  router_accepted?: number;
  disagrees?: boolean;
}

interface Outage {
  since: string;
  until?: string;
  kind: string;
  reason?: string;
}

interface Graph {
  since: string;
  until: string;
  step_us: number;
  points: GraphPoint[];
  outages: Outage[];
}

interface Validator {
  address: string;
  state: string;
  updated_at?: string;
}

interface Rpki {
  enabled?: boolean;
  known?: boolean;
  roas?: number;
  changed_at?: string;
  validators?: Validator[];
}

interface Silence extends Subject {
  silence_id: string;
  state: string;
  name?: string;
  author: string;
  reason: string;
  starts_at: string;
  ends_at: string;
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

interface Status extends RouteCounts {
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
  silenced_alerts: number;
  silences: number;
  routers_gone: number;
  writable: boolean;
  outbox: { bytes: number; max_bytes: number; accepted_events: number; shed_events: number; full: boolean };
}

interface List<Item> {
  items: Item[];
  next: string | null;
  history_error?: string;
  /** Why an answer about routes may be incomplete. */
  notes?: { code: string; message: string }[];
  /** The refusal that came in place of the list. */
  error?: string;
}

/** In milliseconds. */
interface Span {
  from: number;
  to: number;
}

interface Tile {
  label: string;
  value: Child;
  note?: Child;
  tone?: string | false;
  target?: string;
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
