groups:
  # The collector decides when these fire, so they need no threshold and no `for`. They have the
  # names and labels that the webhook gives them: one set of routes and silences serves both.
  - name: ribtide-alerts
    rules:
      # An alert pages once it fires outside a silence, and goes on until its end has been seen. So
      # it is kept under a later silence, while its collector is down, and while its router is gone.
      - record: ribtide:alert:paging
        expr: >-
          (ribtide_alert_firing unless on (instance, alert_id) ribtide_alert_silenced)
          or (ribtide:alert:paging and on (instance, alert_id) ribtide_alert_firing)
          or (ribtide:alert:paging and on (instance) up == 0)
          or (ribtide:alert:paging and on (instance, router, router_name) ribtide_router_gone)
      - alert: stalled_eorr
        expr: ribtide:alert:paging{name="stalled_eorr"}
        annotations:
          summary: A route refresh has not ended
          <<: &peer
            description: >-
              Router {{ $labels.router_name }} ({{ $labels.router }}), peer {{ $labels.peer }}
              AS{{ $labels.peer_asn }}{{ with $labels.family }}, {{ . }}{{ end }}
              {{- with printf "ribtide_alert_open_seconds{alert_id=%q}" $labels.alert_id | query -}}
              , open for {{ . | first | value | humanizeDuration }}{{ end }}
              {{- with printf "ribtide_alert_stale_routes{alert_id=%q}" $labels.alert_id | query -}}
              , stale routes: {{ . | first | value | printf "%.0f" }}{{ end }}
            url: >-
              {{ or $labels.dashboard (print "http://" $labels.instance) }}/
              {{- with $labels.window_id }}#/windows/{{ . }}{{ end }}
      - alert: unanswered_request
        expr: ribtide:alert:paging{name="unanswered_request"}
        annotations:
          summary: A refresh request has had no BoRR
          <<: *peer
      - alert: stalled_end_of_rib
        expr: ribtide:alert:paging{name="stalled_end_of_rib"}
        annotations:
          summary: A first table transfer has had no End-of-RIB
          <<: *peer
      - alert: mass_purge
        expr: ribtide:alert:paging{name="mass_purge"}
        annotations:
          summary: A route refresh removed a large share of a table
          <<: *peer
      - alert: refresh_storm
        expr: ribtide:alert:paging{name="refresh_storm"}
        annotations:
          summary: A peer is refreshing over and over
          <<: *peer
      - alert: routes_survived_purge
        expr: ribtide:alert:paging{name="routes_survived_purge"}
        annotations:
          summary: A router still uses routes that its peer no longer offers
          <<: *peer
      - alert: routes_lost
        expr: ribtide:alert:paging{name="routes_lost"}
        annotations:
          summary: A refresh, a policy change or an outage removed many of a peer's routes
          <<: *peer
      - alert: peer_flapping
        expr: ribtide:alert:paging{name="peer_flapping"}
        annotations:
          summary: A peer keeps going down
          <<: *peer
      - alert: peer_down
        expr: ribtide:alert:paging{name="peer_down"}
        annotations:
          summary: A peer is down
          <<: *peer
      - alert: router_lost
        expr: ribtide:alert:paging{name="router_lost"}
        annotations:
          summary: Router {{ $labels.router_name }} ({{ $labels.router }}) has no BMP connection
      - alert: feed_silent
        expr: ribtide:alert:paging{name="feed_silent"}
        annotations:
          summary: Router {{ $labels.router_name }} ({{ $labels.router }}) has stopped sending
      - alert: path_limit
        expr: ribtide:alert:paging{name="path_limit"}
        annotations:
          summary: >-
            {{ $labels.instance }} has reached a limit on paths, and does not keep all routes of
            {{ $labels.router_name }} ({{ $labels.router }})
      - alert: sink_backlog
        expr: ribtide:alert:paging{name="sink_backlog"}
        annotations:
          summary: The {{ $labels.sink }} sink of {{ $labels.instance }} is behind
      - alert: sink_gone
        expr: ribtide:alert:paging{name="sink_gone"}
        annotations:
          summary: The {{ $labels.sink }} sink of {{ $labels.instance }} refuses every event
      - alert: outbox_full
        expr: ribtide:alert:paging{name="outbox_full"}
        annotations:
          summary: The outbox of {{ $labels.instance }} is full

  # What the collector cannot, or does not, say about itself.
  - name: ribtide-health
    rules:
      - alert: collector_down
        expr: up{job="ribtide"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
      - alert: events_lost
        expr: >-
          increase(ribtide_outbox_shed_events_total[10m]) > 0
          or increase(ribtide_sink_set_aside_events_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ with $labels.sink }}The {{ . }} sink refused{{ else }}The outbox shed{{ end }}
            events of {{ $labels.instance }}
      # The counter may already be above zero at the first scrape after a start.
      - alert: database_lost_events
        expr: >-
          increase(ribtide_sink_losses_total[10m]) > 0
          or (ribtide_sink_losses_total > 0 unless ribtide_sink_losses_total offset 10m)
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.sink }} database of {{ $labels.instance }} has lost events for good
      - alert: descriptors_low
        expr: ribtide_process_open_fds / ribtide_process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its descriptors"
      - alert: series_left_out
        expr: ribtide_series_left_out > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} more {{ $labels.kind }}s than it exports"
