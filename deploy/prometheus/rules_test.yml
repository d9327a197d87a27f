# promtool test rules deploy/prometheus/rules_test.yml
rule_files:
  - rules.yml

tests:
  - name: a stalled refresh names everything, and resolves while another window stays
    interval: 1m
    input_series:
      - series: >-
          ribtide_alert_firing{name="stalled_eorr", alert_id="c-a1", window_id="c-w1",
          severity="critical", router="192.0.2.1", router_name="edge1", peer="192.0.2.2",
          peer_asn="64501", family="ipv4-unicast", dashboard="https://noc.example.net"}
        values: _ 1 1 stale
      - series: ribtide_alert_open_seconds{alert_id="c-a1"}
        values: _ 65 125 stale
      - series: ribtide_alert_stale_routes{alert_id="c-a1"}
        values: _ 1200000 1200000 stale
      - series: >-
          ribtide_alert_firing{name="stalled_eorr", alert_id="c-a2", window_id="c-w2",
          severity="critical", router="192.0.2.1", router_name="edge1", peer="192.0.2.2",
          peer_asn="64501", family="ipv4-unicast", dashboard="https://noc.example.net"}
        values: _ _ 1 1
    alert_rule_test:
      - {eval_time: 0m, alertname: stalled_eorr, exp_alerts: []}
      - eval_time: 1m
        alertname: stalled_eorr
        exp_alerts:
          - exp_labels:
              <<: &stalled
                {name: stalled_eorr, severity: critical, router: 192.0.2.1, router_name: edge1,
                 peer: 192.0.2.2, peer_asn: "64501", family: ipv4-unicast,
                 dashboard: "https://noc.example.net"}
              alert_id: c-a1
              window_id: c-w1
            exp_annotations:
              summary: A route refresh has not ended
              description: >-
                Router edge1 (192.0.2.1), peer 192.0.2.2 AS64501, ipv4-unicast, open for 1m 5s,
                stale routes: 1200000
              url: https://noc.example.net/#/windows/c-w1
      - eval_time: 3m
        alertname: stalled_eorr
        exp_alerts:
          - exp_labels: {<<: *stalled, alert_id: c-a2, window_id: c-w2}
            exp_annotations:
              summary: A route refresh has not ended
              description: Router edge1 (192.0.2.1), peer 192.0.2.2 AS64501, ipv4-unicast
              url: https://noc.example.net/#/windows/c-w2

  - name: each of the collector's other alerts has a rule
    interval: 1m
    input_series:
      - series: >-
          ribtide_alert_firing{name="unanswered_request", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="stalled_end_of_rib", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="mass_purge", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="refresh_storm", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="routes_survived_purge", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="routes_lost", instance="c:8179", router="192.0.2.1",
          router_name="edge1", peer="192.0.2.2", peer_asn="64501"}
        values: "1"
      - series: >-
          ribtide_alert_firing{name="path_limit", instance="c:8179", router="192.0.2.1",
          router_name="edge1"}
        values: "1"
      - series: ribtide_alert_firing{name="sink_backlog", instance="c:8179", sink="kafka"}
        values: "1"
      - series: ribtide_alert_firing{name="sink_gone", instance="c:8179", sink="webhook"}
        values: "1"
      - series: ribtide_alert_firing{name="outbox_full", instance="c:8179"}
        values: "1"
    alert_rule_test:
      - alertname: unanswered_request
        exp_alerts:
          - exp_labels:
              <<: &labels
                {instance: "c:8179", router: 192.0.2.1, router_name: edge1, peer: 192.0.2.2,
                 peer_asn: "64501"}
              name: unanswered_request
            exp_annotations:
              <<: &words
                description: Router edge1 (192.0.2.1), peer 192.0.2.2 AS64501
                url: http://c:8179/
              summary: A refresh request has had no BoRR
      - alertname: stalled_end_of_rib
        exp_alerts:
          - exp_labels: {<<: *labels, name: stalled_end_of_rib}
            exp_annotations:
              <<: *words
              summary: A first table transfer has had no End-of-RIB
      - alertname: mass_purge
        exp_alerts:
          - exp_labels: {<<: *labels, name: mass_purge}
            exp_annotations:
              <<: *words
              summary: A route refresh removed a large share of a table
      - alertname: refresh_storm
        exp_alerts:
          - exp_labels: {<<: *labels, name: refresh_storm}
            exp_annotations:
              <<: *words
              summary: A peer is refreshing over and over
      - alertname: routes_survived_purge
        exp_alerts:
          - exp_labels: {<<: *labels, name: routes_survived_purge}
            exp_annotations:
              <<: *words
              summary: A router still uses routes that its peer no longer offers
      - alertname: routes_lost
        exp_alerts:
          - exp_labels: {<<: *labels, name: routes_lost}
            exp_annotations:
              <<: *words
              summary: A refresh, a policy change or an outage removed many of a peer's routes
      - alertname: path_limit
        exp_alerts:
          - exp_labels: {name: path_limit, instance: "c:8179", router: 192.0.2.1, router_name: edge1}
            exp_annotations:
              summary: >-
                c:8179 has reached a limit on paths, and does not keep all routes of
                edge1 (192.0.2.1)
      - alertname: sink_backlog
        exp_alerts:
          - exp_labels: {name: sink_backlog, instance: "c:8179", sink: kafka}
            exp_annotations: {summary: "The kafka sink of c:8179 is behind"}
      - alertname: sink_gone
        exp_alerts:
          - exp_labels: {name: sink_gone, instance: "c:8179", sink: webhook}
            exp_annotations: {summary: "The webhook sink of c:8179 refuses every event"}
      - alertname: outbox_full
        exp_alerts:
          - exp_labels: {name: outbox_full, instance: "c:8179"}
            exp_annotations: {summary: "The outbox of c:8179 is full"}

  - name: a lost router pages for as long as it is lost, and holds what can no longer be seen
    interval: 1m
    input_series:
      - series: >-
          ribtide_alert_firing{name="router_lost", alert_id="a2", instance="c", router="192.0.2.1",
          router_name="edge1"}
        values: _ _ _ 1x200 stale
      - series: ribtide_router_gone{instance="c", router="192.0.2.1", router_name="edge1"}
        values: _ 1x202 stale
      - series: >-
          ribtide_alert_firing{name="path_limit", alert_id="a1", instance="c", router="192.0.2.1",
          router_name="edge1"}
        values: 1 stale
    alert_rule_test:
      - eval_time: 3h
        alertname: router_lost
        exp_alerts:
          - exp_labels:
              {name: router_lost, alert_id: a2, instance: c, router: 192.0.2.1, router_name: edge1}
            exp_annotations: {summary: Router edge1 (192.0.2.1) has no BMP connection}
      - {eval_time: 205m, alertname: router_lost, exp_alerts: []}
    promql_expr_test:
      - {expr: 'count(ALERTS{name="path_limit"})', eval_time: 3h, exp_samples: [{value: 1}]}
      - {expr: 'count(ALERTS{name="path_limit"})', eval_time: 205m, exp_samples: []}

  - name: a silence keeps an alert from beginning to page, and does not end one that has
    interval: 1m
    input_series:
      - {series: 'ribtide_alert_firing{name="peer_down", alert_id="a1"}', values: 1x9}
      - {series: 'ribtide_alert_silenced{name="peer_down", alert_id="a1"}', values: 1 1 1 stale}
      - {series: 'ribtide_alert_firing{name="peer_flapping", alert_id="a2"}', values: 1x9}
      - {series: 'ribtide_alert_silenced{name="peer_flapping", alert_id="a2"}', values: _ 1x8}
    alert_rule_test:
      - {eval_time: 2m, alertname: peer_down, exp_alerts: []}
      - eval_time: 4m
        alertname: peer_down
        exp_alerts:
          - exp_labels: {name: peer_down, alert_id: a1}
            exp_annotations:
              <<: &nobody {description: "Router  (), peer  AS", url: "http:///"}
              summary: A peer is down
      - eval_time: 4m
        alertname: peer_flapping
        exp_alerts:
          - exp_labels: {name: peer_flapping, alert_id: a2}
            exp_annotations: {<<: *nobody, summary: A peer keeps going down}

  - name: a collector that is down ends none of its alerts
    interval: 1m
    input_series:
      - {series: 'up{job="ribtide", instance="dead"}', values: 1 1 0x20}
      - {series: 'ribtide_alert_firing{name="feed_silent", instance="dead"}', values: 1 1 stale}
    alert_rule_test:
      - {eval_time: 2m, alertname: collector_down, exp_alerts: []}
      - eval_time: 3m
        alertname: collector_down
        exp_alerts:
          - exp_labels: {job: ribtide, instance: dead, severity: critical}
            exp_annotations: {summary: dead cannot be scraped}
      - eval_time: 20m
        alertname: feed_silent
        exp_alerts:
          - exp_labels: {name: feed_silent, instance: dead}
            exp_annotations: {summary: Router  () has stopped sending}

  - name: a loss in a database is reported even if it was counted before the first scrape
    interval: 1m
    input_series:
      - {series: 'ribtide_sink_losses_total{instance="c:8179", sink="postgres"}', values: 1x30}
      - {series: 'ribtide_sink_losses_total{instance="c:8179", sink="sqlite"}', values: 0x30}
    alert_rule_test:
      - alertname: database_lost_events
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "c:8179", sink: postgres}
            exp_annotations: {summary: "The postgres database of c:8179 has lost events for good"}
      - {alertname: database_lost_events, eval_time: 20m, exp_alerts: []}

  - name: losses and limits
    interval: 1m
    input_series:
      - {series: 'ribtide_outbox_shed_events_total{instance="c"}', values: 0 0 5x20}
      - {series: 'ribtide_sink_set_aside_events_total{instance="c", sink="webhook"}', values: 0 0 1x20}
      - {series: 'ribtide_process_open_fds{instance="c"}', values: 100 900x10}
      - {series: 'ribtide_process_max_fds{instance="c"}', values: 1000x11}
      - {series: 'ribtide_series_left_out{instance="c", kind="alert"}', values: 0 7}
    alert_rule_test:
      - {eval_time: 1m, alertname: events_lost, exp_alerts: []}
      - eval_time: 3m
        alertname: events_lost
        exp_alerts:
          - exp_labels: {instance: c, severity: warning}
            exp_annotations: {summary: The outbox shed events of c}
          - exp_labels: {instance: c, sink: webhook, severity: warning}
            exp_annotations: {summary: The webhook sink refused events of c}
      - {eval_time: 15m, alertname: events_lost, exp_alerts: []}
      - {eval_time: 5m, alertname: descriptors_low, exp_alerts: []}
      - eval_time: 6m
        alertname: descriptors_low
        exp_alerts:
          - exp_labels: {instance: c, severity: warning}
            exp_annotations: {summary: c uses 90% of its descriptors}
      - {eval_time: 0m, alertname: series_left_out, exp_alerts: []}
      - eval_time: 1m
        alertname: series_left_out
        exp_alerts:
          - exp_labels: {instance: c, kind: alert, severity: warning}
            exp_annotations: {summary: c has 7 more alerts than it exports}
